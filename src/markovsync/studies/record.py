"""A study's folder: `study.json`, written once, and `records/`. Nothing here is collective."""

import hashlib
import json
import math
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, fields
from pathlib import Path

from ..errors import InputError
from ..io.output import atomic_file, writing_errors
from .journal import read_journal
from .sample import Point, Sample, Settings, Task

FORMAT, FORMAT_VERSION = "markovsync study", 2
"""Only sweeps need version 2."""
SETTINGS, JOURNALS = "study.json", "records"
SAMPLES, SUMMARY, EXPONENTS, PLOT = REPORTS = ("samples.csv", "summary.csv", "exponents.csv", "scaling.png")


def claim_folder(folder: Path, settings: Settings) -> None:
    """Start a study in an existing folder, or check that the one there has these settings."""
    with writing_errors(f"to the folder {folder}"):
        # Looked for first, since a job that starts at the same time writes them after its settings.
        foreign = [name for name in (JOURNALS, *REPORTS) if (folder / name).exists()]
        if not (folder / SETTINGS).exists():
            if foreign:
                raise InputError(f"{folder} holds {foreign[0]} but no {SETTINGS}; choose another folder")
            header = {"format": FORMAT, "format_version": FORMAT_VERSION if settings.parameter else 1}
            kept = {name: value for name, value in asdict(settings).items() if name != "parameter" or value}
            _create_once(folder / SETTINGS, json.dumps(header | kept, indent=2) + "\n")
        stored = asdict(read_settings(folder))
        for name, value in asdict(settings).items():
            if stored[name] != value:
                raise InputError(
                    f"{folder} holds a study with {name} {stored[name]}, not {value}; "
                    "give the same settings to resume it, or choose another folder"
                )
        (folder / JOURNALS).mkdir(exist_ok=True)


def read_settings(folder: Path) -> Settings:
    path = folder / SETTINGS
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError
        if stored["format_version"] in (1, FORMAT_VERSION):
            stored |= {"parameter": None} if stored["format_version"] == 1 else {}
            return Settings(*(stored[setting.name] for setting in fields(Settings)))
    except OSError as error:
        raise InputError(f"{folder} holds no study: cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not a study's settings") from None
    raise InputError(
        f"{path} has format version {stored['format_version']}, and this release reads up to "
        f"{FORMAT_VERSION}; upgrade markovsync"
    )


def read_samples(folder: Path, settings: Settings) -> tuple[dict[Task, Sample], list[str]]:
    """Each sample once, a success before a failure; and remarks for the user."""
    samples: dict[Task, Sample] = {}
    remarks = []
    agreement = 1e-6 + 2 * (settings.tolerance or 0)
    for path in sorted((folder / JOURNALS).glob("[!.]*.csv")):
        try:
            rows, damaged = read_journal(path)
        except FileNotFoundError:
            continue  # Its writer met a full disk before the first row.
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if damaged:
            remarks.append(f"ignored {damaged} half-written or damaged rows of {path}")
        for row in rows:
            if row.seed != settings.seed_of(row.task):
                raise InputError(f"{path} belongs to a study with another seed than {settings.seed}")
            earlier = samples.get(row.task)
            if earlier is None or not earlier.ok:
                samples[row.task] = row
            elif row.ok and not math.isclose(row.value, earlier.value, rel_tol=agreement):
                remarks.append(f"{row.task} was found as {earlier.value} and as {row.value}; kept the first")
    return samples, remarks


def write_request(folder: Path, points: list[Point], samples: int) -> None:
    """Keep what a command asks for, so that an unfinished study never looks complete."""
    text = json.dumps({"samples": samples, "points": points}).encode() + b"\n"
    with atomic_file(folder / JOURNALS / f"request-{hashlib.sha256(text).hexdigest()[:12]}.json") as file:
        file.write(text)


def read_requests(folder: Path) -> dict[Point, int]:
    """The most samples that any command has asked for at each point."""
    asked: dict[Point, int] = {}
    for path in (folder / JOURNALS).glob("request-*.json"):
        try:
            request = json.loads(path.read_bytes())
            for states, density in request["points"]:
                point = (int(states), float(density))
                asked[point] = max(asked.get(point, 0), int(request["samples"]))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"cannot read {path}; delete it, which loses no sample") from None
    return asked


@contextmanager
def reporting_turn(folder: Path) -> Iterator[None]:
    """Jobs that end together take turns, so that the last summary is the fullest.

    Without locks a summary may lag behind the record, until the next command renews it.
    """
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(stack.enter_context(open(folder / ".lock", "ab")), fcntl.LOCK_EX)
        yield


def _create_once(path: Path, text: str) -> None:
    """Of several jobs that try at once, exactly one succeeds, since a link replaces nothing."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    with atomic_file(draft) as file:
        file.write(text.encode())
    try:
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # a file system without hard links
        with suppress(FileExistsError), open(path, "x") as settings:
            settings.write(text)
    finally:
        draft.unlink()
