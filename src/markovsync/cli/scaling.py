"""Sweep a parameter of a model; or without one, the size and density of random rings with shortcuts."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ConvergenceError, InputError, UnrecordedError
from ..interrupts import tidy_interrupt
from ..io.output import as_path, atomic_file
from ..io.visibility import require_on_root
from ..plots import plot_scaling
from ..solve import METHODS
from ..studies import QUANTITIES, Study, read_study, record, scaling, sweep
from ..studies.study import renew_tables, rows_of
from .job import Job, Results, attributes
from .network_argument import add_model_arguments, model_or_file
from .options import add_runs, frequencies, not_negative, number, positive_integer

EXAMPLE = "scaling ring:gamma=0.1 --sweep L=10,20,40 --quantities ratio,peclet --out study"
_SHOWN = {
    "points": "states density samples failed mean std standard_error median limit deviation",
    "exponents": "states exponent uncertainty prefactor limit_exponent",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--sweep", type=_sweep, metavar="NAME=VALUES", help="NETWORK's parameter, and a list or A:B:N[:log]")
    add("--quantities", metavar="A,B", help=f"of a sweep: ratio (default), {', '.join(QUANTITIES[1:])}")
    add("--states", type=_sizes, metavar="L,…", help="the networks' sizes")
    add("--densities", type=_densities, metavar="σ,…", help="shortcuts for each state")
    add("--samples", type=positive_integer, metavar="N", help="random networks at each point")
    add("--seed", type=int, default=0, metavar="S", help="with the point and number, fixes each network")
    add("--out", metavar="DIR", help="the record, from which the command resumes; alone, summarise it")
    add("--part", type=_part, default=(0, 1), metavar="K/N", help="only part K of N, counted from 0")
    add("--ranks-per-sample", type=positive_integer, default=1, metavar="G", help="for large networks")
    add("--workers", type=positive_integer, metavar="P", help="processes without MPI; default: all cores")
    add("--retry-failed", action="store_true", help="compute failed samples again")
    add("--tolerance", type=number, help="accept estimates of this relative accuracy")
    add("--method", choices=METHODS, default="auto", help="force a family of solvers")
    add("--max-time", type=not_negative, metavar="SECONDS", help="then stop with status 3")
    add(
        "network",
        nargs="?",
        metavar="NETWORK",
        help="of a sweep: a model such as ring:gamma=0.1, or its file",
    )
    add_model_arguments(parser)
    add_runs(parser)
    parser.set_defaults(route=None)  # A sweep mixes routes only if it is told to.


def run(job: Job) -> Results:
    arguments = job.arguments
    grid = attributes(arguments, "states", "densities", "samples")
    absent = [f"--{name}" for name, value in grid.items() if value is None]
    folder = None if arguments.out is None else as_path(arguments.out)
    options = attributes(
        arguments, "seed", "tolerance", "method", "part", "retry_failed", "ranks_per_sample", "workers"
    )
    if arguments.network or arguments.sweep or arguments.quantities:
        study = _swept(job, options | {"out": folder})
    elif not absent:
        compute = partial(scaling, **grid, **options, out=folder, engine=arguments.engine)
        study = _carried_out(job, list(product(arguments.states, arguments.densities)), compute)
    elif len(absent) == len(grid) and folder is not None and not arguments.retry_failed:
        require_on_root(job.ranks, folder)
        study = job.ranks.on_root(lambda: read_study(folder))
        job.claim(record.REPORTS, (), {"points": []}, _overlap)
    else:
        raise InputError(f"scaling needs {', '.join(absent)}; or --out alone, to summarise a study")
    results = attributes(study, "seed", "tolerance", "failed", "missing")
    results |= {"points": rows_of(study).points, "exponents": rows_of(study).exponents}
    results |= attributes(study, "parameter") if study.parameter else {}
    if folder is not None and not job.unsaved:
        job.folder = folder
        with job.attempt(record.PLOT):
            job.ranks.on_root(lambda: _renew_reports(folder))
    if study.failed and not any(point["samples"] for point in rows_of(study).points):
        raise ConvergenceError("every sample failed")
    if arguments.json:
        return results
    # result.json gets every column and digit, and the screen those that fit.
    job.finish(results)
    job.folder = None
    if study.parameter:
        hidden = ("missing", "_std", *["_error"] * all(row["samples"] < 2 for row in results["points"]))
        return results | {
            key: [
                {name: _rounded(v) for name, v in row.items() if not name.endswith(hidden)}
                for row in results[key]
            ]
            for key in _SHOWN
        }
    return results | {key: [_short(row, names) for row in results[key]] for key, names in _SHOWN.items()}


def _carried_out(job: Job, points: list[Any], compute: Callable[[], Study]) -> Study:
    """Jobs may write to one folder as long as they share no sample, as the parts of an array do."""
    arguments = job.arguments
    if arguments.out is not None:
        points = [list(point) for point in sorted(set(points))]
        share = {"points": points, "samples": arguments.samples or 1, "part": arguments.part}
        job.claim(record.REPORTS, (), share, _overlap)
    try:
        return compute()
    except UnrecordedError as error:
        job.lacks(record.JOURNALS, error)
        return error.partial


def _overlap(first: Results, second: Results) -> bool:
    if not {*map(tuple, first["points"])} & {*map(tuple, second["points"])}:
        return False
    (part, parts), (other, others) = first["part"], second["part"]
    return part == other or parts != others or any(first[key] != second[key] for key in ("points", "samples"))


def _renew_reports(folder: Path) -> None:
    with record.reporting_turn(folder):
        figure: Any = plot_scaling(renew_tables(folder))[0].figure
        with tidy_interrupt(), atomic_file(folder / record.PLOT) as file:
            figure.savefig(file, format="png", dpi=120)


def _short(row: Results, names: str) -> Results:
    return {name: _rounded(row[name]) for name in names.split()}


def _rounded(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) and value % 1 else value


def _swept(job: Job, options: Results) -> Study:
    arguments = job.arguments
    if not (arguments.network and arguments.sweep):
        raise InputError(
            "a sweep needs a model and a parameter, as in: scaling brusselator --sweep volume=1,2,4"
        )
    if arguments.states or arguments.densities:
        raise InputError("--states and --densities do not apply to a sweep")
    # A study's --part is a pair, and a file's is a name.
    model, fixed = model_or_file(argparse.Namespace(**vars(arguments) | {"part": None}), job.ranks)
    options |= {"arguments": fixed, "section": arguments.section, "samples": arguments.samples or 1}
    options |= attributes(arguments, "route", "max_states", "time", "runs")
    parameter, values = arguments.sweep
    asked = (model, parameter, values, arguments.quantities or "ratio")
    compute = partial(sweep, *asked, **options, engine=arguments.engine)
    return _carried_out(job, [(0, value) for value in values], compute)


def _sweep(text: str) -> tuple[str, Any]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUES, as in volume=1,2,4, not {text!r}")
    # Twelve digits keep 1:8:4:log whole, and the same on every machine.
    return name.strip(), [float(f"{value:.12g}") for value in np.ravel(frequencies(values))]


def _sizes(text: str) -> list[int]:
    return [positive_integer(word) for word in text.split(",")]


def _densities(text: str) -> list[float]:
    return [not_negative(word) for word in text.split(",")]


def _part(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d+)/(\d+)", text):
        return int(match[1]), int(match[2])
    raise argparse.ArgumentTypeError(f"expected K/N, such as 0/8, not {text!r}")
