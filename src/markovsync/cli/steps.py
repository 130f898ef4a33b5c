"""A job in steps, each of which is recorded as it ends, so that --resume can go on from there."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..errors import ConvergenceError, InputError, TerminatedError, TimeLimitError
from ..io.checkpoints import fingerprint, read_checkpoint, write_checkpoint
from ..io.output import remove_files
from ..io.results import RECORD, result_files
from ..io.saved import SavedResult, intact_files, read_result
from ..network import Network, Result, internals
from ..parallel import Blocks
from ..progress import inform, note, recorded_notes, terminated, watch_for_stop
from ..response import Optimum, Response
from ..spectrum import CoherentMode, Modes, saving_searches
from .job import Job, Results
from .options import not_negative

R = TypeVar("R", bound=Result)

_SEARCH = "search.checkpoint"
_FILES: dict[type, str] = {
    CoherentMode: "coherence.checkpoint",
    Modes: "modes.checkpoint",
    Optimum: "optimize.checkpoint",
    Response: "response.checkpoint",
}
CHECKPOINTS = (_SEARCH, *_FILES.values())
_DISTRIBUTED = ("right", "left", "protocol", "protocols", "section")  # the fields that ranks share out


def add_resume_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="go on from what an earlier run left in --out")
    parser.add_argument(
        "--checkpoint-every",
        type=not_negative,
        default=300.0,
        metavar="SECONDS",
        help="how often the search for the largest ratio is saved in --out (300)",
    )


class Steps:
    """Without a folder, steps are only computed. Collective.

    Attributes:
        so_far: the numbers of the steps that have ended, in this run or in those that it resumes.
        finished: whether those runs have left nothing to do.
    """

    def __init__(self, job: Job, network: Network, settings: Sequence[str], outdated: Sequence[str]) -> None:
        """`settings` name the arguments that the results depend on, and `outdated` the files they replace."""
        self._job, self._network, arguments = job, network, job.arguments
        self.seconds, self.finished = arguments.checkpoint_every, False
        self._stored: list[str] = []
        self.so_far: Results = {}
        self._identity: Results = {}
        if job.folder is None:
            if arguments.resume:
                raise InputError("--resume needs the --out of the run that it is to resume")
            return
        named = {name: getattr(arguments, name) for name in settings}
        self._identity = {"command": arguments.command, "network": fingerprint(network)} | named
        job.outdated = (*outdated, RECORD, *CHECKPOINTS)
        if arguments.resume:
            self._resume(job.folder)

    @contextmanager
    def running(self) -> Iterator[None]:
        """In this block searches save themselves, and SIGTERM ends a solver as the time limit does."""
        if self._job.folder is None:
            yield
            return
        with watch_for_stop(), saving_searches(self):
            yield

    def step(self, kind: type[R], compute: Callable[[], R]) -> R:
        """The stored result of this kind, with its notes; or else a new one, which is then stored."""
        job, name = self._job, _FILES[kind]
        if name in self._stored:
            numbers, vectors = self._read(name, self._blocks(kind))
            inform(job.ranks, f"resuming from {name}")
            for text in numbers["notes"]:
                note(job.ranks, text)
            return _rebuilt(kind, self._network, numbers, vectors)
        with recorded_notes() as notes:
            result = compute()
        if job.folder is not None:
            for table in result_files(result):
                job.files.pop(table, None)
            numbers, vectors = _taken_apart(result)
            self._write(name, self._blocks(kind), numbers | {"notes": notes}, vectors)
            remove_files(job.ranks, job.folder, [_SEARCH])
        return result

    def record(self, numbers: Results) -> None:
        """Record the numbers of the steps so far, marked as partial. It never loses a step."""
        earlier = self.so_far.get("steps", {})
        self.so_far |= numbers if earlier.keys() <= numbers["steps"].keys() else {}
        self._job.finish(self.marked(self.so_far, partial=True))
        if self._job.ranks.any(terminated()):
            raise TerminatedError("stopped by SIGTERM between two steps")

    def salvage(self, error: ConvergenceError, numbers: Results) -> None:
        """Record why the job ends early, and have its numbers printed with the error."""
        if not (self.so_far or numbers):  # An earlier result is worth more than an empty record.
            return
        self._job.salvaged = self._job.finish(
            self.marked(self.so_far | numbers | {"error": str(error)}, True)
        )
        if self._job.folder is not None and isinstance(error, TimeLimitError):
            inform(self._job.ranks, f"--resume goes on from what is in {self._job.folder}")

    def marked(self, results: Results, partial: bool) -> Results:
        return results | {"partial": partial} | ({"identity": self._identity} if self._identity else {})

    def stored_results(self) -> Results:
        """Those of a job that was `finished`. Its folder stays as it is."""
        inform(self._job.ranks, f"the job in {self._job.folder} is finished; these are its results")
        self._job.folder = None
        return self.so_far

    def close(self) -> None:
        """The job is done, and its record is written."""
        if self._job.folder is not None:
            remove_files(self._job.ranks, self._job.folder, CHECKPOINTS)

    # As the store of a search

    def save(self, numbers: Results, vectors: Iterable[Array]) -> None:
        self._write(_SEARCH, self._blocks(CoherentMode), numbers, vectors)

    def load(self) -> tuple[Results, Iterator[Array]] | None:
        if _SEARCH not in self._stored:
            return None
        inform(self._job.ranks, f"resuming from {_SEARCH}")
        return self._read(_SEARCH, self._blocks(CoherentMode))

    def _blocks(self, kind: type) -> Blocks:
        own = internals(self._network)
        return own.transition_blocks if kind is Optimum else own.state_blocks

    def _write(self, name: str, blocks: Blocks, numbers: Results, vectors: Iterable[Array]) -> None:
        """A job that cannot save its state can still finish."""
        job = self._job
        assert job.folder is not None
        job.outdated = tuple(other for other in job.outdated if other != name)
        try:
            write_checkpoint(job.folder / name, blocks, numbers | {"identity": self._identity}, vectors)
        except InputError as error:
            note(job.ranks, f"going on without a checkpoint: {error}")

    def _read(self, name: str, blocks: Blocks) -> tuple[Results, Iterator[Array]]:
        assert self._job.folder is not None
        return read_checkpoint(self._job.folder / name, blocks)

    def _resume(self, folder: Path) -> None:
        job, ranks = self._job, self._job.ranks
        self._stored = ranks.on_root(lambda: [name for name in CHECKPOINTS if (folder / name).exists()])
        for name in self._stored:
            self._require_same(self._read(name, self._blocks(Modes))[0]["identity"], folder / name)
        job.outdated = tuple(name for name in job.outdated if name not in self._stored)
        saved: SavedResult | None = ranks.on_root(
            lambda: read_result(folder) if (folder / RECORD).exists() else None
        )
        # A search is saved before it has a record, so an older result may still lie beside it.
        if saved is None or (self._stored and saved.values.get("identity") != self._identity):
            return
        self._require_same(saved.values.get("identity"), folder / RECORD)
        self.so_far = {key: value for key, value in saved.values.items() if key != "error"}
        job.files, whole = ranks.on_root(lambda: intact_files(saved))
        job.outdated = tuple(name for name in job.outdated if name not in (*job.files, RECORD))
        self.finished = whole and not (saved["partial"] or self._stored)

    def _require_same(self, stored: Results | None, path: Path) -> None:
        for key, value in self._identity.items():
            if (other := (stored or {}).get(key)) != value:
                what = f"--{key.replace('_', '-')} {other}, not {value}"
                cause = f"another {key}" if key in ("command", "network") else what
                raise InputError(f"cannot resume: {path} is for {cause}. Leave out --resume to replace it")


def _taken_apart(result: Any) -> tuple[Results, Iterator[Array]]:
    """The fields that all ranks share, with the layout of the others; and those as vectors."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    del fields["network"]
    if fields.get("knobs"):  # A knob's name must not be taken for one of the checkpoint's own keys.
        fields["knobs"] = list(fields["knobs"].items())
    arrays = {name: fields.pop(name) for name in _DISTRIBUTED if fields.get(name) is not None}
    rows = {name: array.T if isinstance(result, Modes) else array for name, array in arrays.items()}
    layout = {
        name: [len(array) if array.ndim > 1 else None, np.iscomplexobj(array)] for name, array in rows.items()
    }
    return {"fields": fields, "layout": layout}, (
        row for array in rows.values() for row in np.atleast_2d(array)
    )


def _rebuilt(kind: type[R], network: Network, numbers: Results, vectors: Iterator[Array]) -> R:
    fields = numbers["fields"] | {"network": network}
    if fields.get("knobs"):
        fields["knobs"] = dict(fields["knobs"])
    for name, (count, is_complex) in numbers["layout"].items():
        array = next(vectors) if count is None else np.array([next(vectors) for _ in range(count)])
        fields[name] = (array.T if kind is Modes else array) if is_complex else array.real.copy()
    return kind(**fields)
