"""Writing a result: its tables, and the record that says where they came from."""

import hashlib
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..dynamics import (
    Autocorrelation,
    Committor,
    Evolution,
    FirstPassage,
    PhaseResponse,
    PowerSpectrum,
    Susceptibility,
)
from ..errors import InputError
from ..network import (
    STATES,
    TRANSITIONS,
    Columns,
    Network,
    Result,
    beside,
    engine_of,
    internals,
    labelled,
    numbers_of,
    tables_of,
)
from ..parallel import Ranks
from ..response import Driven, Optimum, Oscillator, Response
from ..simulation import Simulation
from ..spectrum import CoherentMode, Gradient, Modes
from ..steady import Stationary
from ..version import VERSION
from ..weak_noise import LimitCycle
from .claims import claimed
from .output import PathLike, atomic_file, prepare_folder, remove_files, writing_errors
from .tables import write_table
from .writing import write

RECORD = "result.json"
PAGE = "report.html"
REPORT = (
    "spectrum.png",
    "network.png",
    "response.png",
    "protocol.png",
    "plane.png",
    "power_spectrum.png",
    "first_passage.png",
    "cycle.png",
    "knobs.png",
    "run.png",
    PAGE,
)
FORMAT, FORMAT_VERSION = "markovsync result", 1
"""The version stands for the record and for the tables beside it."""

_FILES: dict[type, dict[str, str]] = {
    Stationary: {STATES: "stationary.csv", TRANSITIONS: "fluxes.csv"},
    CoherentMode: {STATES: "phases.csv"},
    Modes: {"modes": "eigenvalues.csv", STATES: "modes.csv"},
    Oscillator: {TRANSITIONS: "section.csv"},
    Gradient: {TRANSITIONS: "gradient.csv"},
    Evolution: {"times": "evolution.csv", STATES: "probabilities.csv"},
    Autocorrelation: {"times": "autocorrelation.csv"},
    PowerSpectrum: {"points": "power_spectrum.csv"},
    Susceptibility: {"points": "susceptibility.csv"},
    FirstPassage: {STATES: "passage_times.csv", "times": "arrivals.csv"},
    Committor: {STATES: "committors.csv", TRANSITIONS: "reactive_fluxes.csv"},
    PhaseResponse: {"points": "phase_response.csv", STATES: "asymptotic_phases.csv"},
    LimitCycle: {"cycle": "cycle.csv", "phase_response": "knob_curves.csv", "knobs": "knobs.csv"},
    Simulation: {"spectrum": "simulated_spectrum.csv"},
}


def write_result(result: Result, folder: PathLike) -> None:
    """Save a result as a command's --out does: its tables, and result.json. Collective.

    The record holds the result's numbers and residual, the package's version, the program's command
    line, and the seed. `read_result` loads it again.
    """
    if not isinstance(result, Result):
        raise InputError(f"write_result takes a result and then a folder, not {type(result).__name__}")
    engine, files = engine_of(result), result_files(result)
    ranks = engine.ranks
    path = prepare_folder(ranks, folder, [*files, RECORD], ())
    numbers = (
        network_facts(result.network) | numbers_of(result) | {"engine": engine.name, "ranks": ranks.size}
    )
    with claimed(ranks, path):
        remove_report(ranks, path)
        checksums = {name: write_file(ranks, path / name, save) for name, save in files.items()}
        write_record(ranks, path, sys.argv, checksums, numbers)


def network_facts(network: Network | None) -> dict[str, Any]:
    if network is None:
        return dict.fromkeys(("states", "transitions", "seed"))
    return {"states": network.states, "transitions": network.transitions, "seed": internals(network).seed}


def result_files(result: Result) -> dict[str, Callable[[Path], None]]:
    """Each file of a result by its name, as a collective function that writes it."""
    if isinstance(result, Optimum) and result.network is not None:
        names = protocol_names(len(result.protocols))
        return {name: partial(_write_protocol, result, number) for number, name in enumerate(names)}
    tables: dict[str, tuple[str, Columns]]
    if isinstance(result, Response):
        tables = {"response.csv": ("points", response_columns(result))}
    elif isinstance(result, Driven):
        tables = {"driven.csv": ("points", driven_columns(result))}
    else:
        own, files = tables_of(result), _FILES.get(type(result), {"knobs": "protocol_knobs.csv"})
        tables = {name: (rows, own[rows]) for rows, name in files.items() if rows in own}
    if isinstance(result, Simulation) and result.trajectories:
        tables["trajectories.csv"] = ("jumps", _trajectory_columns(result))
    return {name: partial(_write_columns, result, *table) for name, table in tables.items()}


def table_names(kind: type) -> tuple[str, ...]:
    return tuple(_FILES[kind].values())


def protocol_names(count: int) -> list[str]:
    return ["protocol.csv", *(f"protocol_{k}.csv" for k in range(2, count + 1))]


def response_columns(response: Response) -> dict[str, Any]:
    names = ("omega", "frequency_shift", "slope", "diffusion_shift", "peclet_shift", "truncation_error")
    return {name: getattr(response, name) for name in names if getattr(response, name) is not None}


def driven_columns(driven: Driven) -> dict[str, Any]:
    names = ("frequency", "diffusion", "peclet", "frequency_error", "diffusion_error")
    values = {f"driven_{name}": getattr(driven, name) for name in names}
    return {"omega": driven.omega, "amplitude": driven.amplitude} | values | {"harmonics": driven.harmonics}


def _trajectory_columns(simulation: Simulation) -> Columns:
    paths, network = simulation.trajectories, simulation.network
    time, state, turns = (
        np.concatenate([getattr(path, key) for path in paths]) for key in ("time", "state", "turns")
    )
    first = {"run": np.repeat(np.arange(len(paths)), [len(path.time) for path in paths]), "time": time}
    if network is None:
        return beside(first | {"turns": turns}, dict(zip(simulation.means or (), state.T, strict=True)))
    return first | {"state": network.gather(network.labels)[state], "turns": turns}


def _write_protocol(best: Optimum, number: int, path: Path) -> None:
    write(best.network.replace(winding=best.section, drive=best.protocols[number]), path)


def _write_columns(result: Result, rows: str, columns: Columns, path: Path) -> None:
    ranks, network = engine_of(result).ranks, result.network
    real: Columns = {}
    for name, values in columns.items():
        parts = {f"{name}_re": values.real, f"{name}_im": values.imag} if np.iscomplexobj(values) else None
        real |= parts or {name: np.ravel(values)}
    if rows in (STATES, TRANSITIONS):
        write_table(ranks, path, labelled(internals(network), rows, real))
    else:  # every rank holds all of it
        write_table(
            ranks, path, {name: values[: None if ranks.rank == 0 else 0] for name, values in real.items()}
        )


def write_file(ranks: Ranks, path: Path, save: Callable[[Path], None]) -> str:
    """Returns its checksum. Collective."""
    save(path)
    with writing_errors(path):
        return ranks.on_root(partial(checksum, path))


def write_record(
    ranks: Ranks, folder: Path, command: Sequence[str], files: Mapping[str, str], numbers: dict[str, Any]
) -> None:
    """Written after the `files`, whose checksums show later whether they still belong to it. Collective."""

    def save() -> None:
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": VERSION}
        with atomic_file(folder / RECORD) as file:
            file.write(
                (to_json(header | {"command": list(command), "files": files} | numbers) + "\n").encode()
            )

    ranks.on_root(save)


def remove_report(ranks: Ranks, folder: Path) -> None:
    """Delete the pictures of the folder's result, if it has steps and so is `analyze`'s. Collective."""

    def analyzed() -> bool:
        try:
            record = json.loads((folder / RECORD).read_bytes())
            return bool(record["format"] == FORMAT and "steps" in record)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False

    if ranks.on_root(analyzed):
        remove_files(ranks, folder, REPORT)


def checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()


def to_json(results: dict[str, Any]) -> str:
    """Strict JSON: a complex number is [re, im], and one that is not finite is null."""
    return json.dumps(_plain(results), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
