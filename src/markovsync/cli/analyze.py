"""The whole job: stationary state, most coherent mode, modes, best protocol and response."""

import argparse
from functools import partial

import numpy as np

from ..arrays import Array, positive_number
from ..dynamics import FirstPassage, PowerSpectrum
from ..errors import ConvergenceError, SolverError
from ..interrupts import tidy_interrupt
from ..io.results import REPORT, table_names
from ..network import Network
from ..plots.eigenvalues import known_eigenvalues
from ..plots.resolution import resolved_response
from ..progress import inform, note, recorded_notes
from ..response import Limits, Optimum, Oscillator, Response, checked_limits, section_from_mode
from ..solve import Policy
from ..spectrum import CoherentMode, Modes, checked_count, modes_near, most_coherent_mode
from . import coherence, extras, modes, optimize, report, response, stationary
from .job import Job, Results, attributes
from .options import (
    add_linewidth,
    add_max_decay,
    add_objective,
    add_solver_arguments,
    number,
    positive_integer,
)
from .steps import CHECKPOINTS, Steps, add_resume_arguments
from .table import OWN_DRIVE

EXAMPLE = "analyze shortcuts:L=1000,sigma=1,seed=0 --out results"
_FILES = (
    *stationary.FILES,
    *coherence.FILES,
    *modes.FILES,
    *response.FILES,
    *optimize.FILES,
    *table_names(PowerSpectrum),
    *table_names(FirstPassage),
    *REPORT,
)
_SETTINGS = (
    "method",
    "max_decay",
    "omega",
    "count",
    "linewidth",
    "objective",
    "minimize",
    "depth",
    "knobs",
    "cost",
    "observable",
    "targets",
    "start",
)
_SKIP_MODES = "--no-modes skips them"
_MANY = 20_000  # states
_CURVE = np.linspace(0.02, 2, 100)
_MAY_BE_MISSING = (
    "eigenvalues",
    "residuals",
    "frequency",
    "diffusion",
    "peclet",
    "frequency_shift",
    "slope",
    "diffusion_shift",
    "value",
    "max_amplitude",
    "reached",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    parser.add_argument(
        "--omega", type=number, metavar="W", help="drive here, not at the coherent mode's frequency"
    )
    modes_group = parser.add_mutually_exclusive_group()
    modes_group.add_argument(
        "--count", type=positive_integer, metavar="K", help="how many modes (default: up to 10)"
    )
    modes_group.add_argument("--no-modes", action="store_true", help="skip the modes near the frequency")
    add_max_decay(parser)
    add_linewidth(parser)
    add_objective(parser)
    group = parser.add_argument_group("more for the report")
    group.add_argument("--observable", metavar="NAME", help="add this observable's power spectrum")
    group.add_argument(
        "--targets", nargs="+", metavar="STATE", help="add the passage to these states or labels"
    )
    group.add_argument("--start", metavar="STATE", help="of that passage, if not the model's own start")
    add_resume_arguments(parser)


def run(job: Job) -> Results:
    with recorded_notes() as notes:
        network = job.start(*_FILES, *CHECKPOINTS)
        seeks_modes = network.states > 1 and not job.arguments.no_modes
        _check_arguments(job.arguments, network, seeks_modes)
        steps = Steps(job, network, _SETTINGS, _FILES)
        if steps.finished and (steps.so_far["eigenvalues"] is not None or not seeks_modes):
            return steps.stored_results()
        with steps.running():
            try:
                found = _analyze(job, steps, network, seeks_modes)
            except ConvergenceError as error:
                steps.salvage(error, coherence.unfinished(job, error))
                raise
        results = _merged(found.steps)
        results |= {key: None for key in _MAY_BE_MISSING if key not in results}
        results = job.finish(steps.marked(results, partial=found.failure is not None))
        if job.folder is not None:  # The numbers are safe before any drawing.
            with tidy_interrupt():
                report.write(job, job.folder, found, results, notes)
    if found.failure is not None:
        raise ConvergenceError(f"{found.failure}. All else is in {job.folder}; {_SKIP_MODES}")
    steps.close()
    return results


def _check_arguments(arguments: argparse.Namespace, network: Network, seeks_modes: bool) -> None:
    """What a later step would refuse is refused now, while the folder is untouched."""
    policy = Policy.of(network, arguments.method)
    if arguments.max_decay is not None:
        positive_number("max_decay", arguments.max_decay)
    if arguments.depth is not None or arguments.knobs:
        checked_limits(network, Limits(arguments.cost, None, None, (), 1, arguments.depth, arguments.knobs))
    extras.check(arguments, network)
    if seeks_modes:
        checked_count(policy, arguments.count)


def _analyze(job: Job, steps: Steps, network: Network, seeks_modes: bool) -> report.Findings:
    arguments, method = job.arguments, job.arguments.method
    done: dict[str, Results] = {}

    def ended(name: str, numbers: Results) -> None:
        done[name] = numbers
        steps.record(_merged(done))

    clock = None if network.winding is None else Oscillator(network, method=method)
    ended("stationary", stationary.report(job, network, clock, dissipating=clock is not None))
    mode = steps.step(
        CoherentMode, partial(most_coherent_mode, network, max_decay=arguments.max_decay, method=method)
    )
    found = report.Findings(mode, steps=done)
    ended("coherence", coherence.report(job, mode))
    if clock is None:
        clock = Oscillator(network, section_from_mode(mode), method=method) if mode.ratio else None
        ended("stationary", stationary.numbers(job, network, clock))
    omega = arguments.omega
    if omega is None:
        omega = -mode.eigenvalue.imag if mode.ratio else abs(clock.frequency) if clock else 0.0
    if seeks_modes and (near := _try_modes(job, steps, found, omega)):
        ended("modes", modes.report(job, near))
    if arguments.observable is not None:
        found.spectrum, numbers = extras.spectrum(job, found.mode, found.modes, clock, omega)
        ended("power_spectrum", numbers)
    if arguments.targets is not None:
        found.passage, numbers = extras.passage(job, network)
        ended("first_passage", numbers)
    if clock is None:
        note(job.ranks, "without a mode or windings there is no section, so no frequency or response")
        return found
    linewidth = arguments.linewidth
    asked = attributes(arguments, "minimize", "linewidth", "cost", "depth", "knobs")
    best = steps.step(Optimum, partial(clock.optimize, omega, arguments.objective, **asked))
    numbers = optimize.report(job, best)
    if "upper_bound" in numbers:  # That key is the ratio's.
        numbers["protocol_bound"] = numbers.pop("upper_bound")
    ended("optimize", numbers)
    drive = best.protocol if network.drive is None else network.drive
    named = {"drive": "the best protocol" if network.drive is None else OWN_DRIVE}
    if network.drive is not None:
        note(
            job.ranks,
            f"`value` is the {arguments.objective} that the best protocol reaches "
            f"{'within the depth' if best.depth else 'at unit cost'}, whereas "
            "`slope` and the shifts belong to the network's own drive, at its own cost",
        )
    ended("response", response.report(clock, clock.response(drive, omega, linewidth=linewidth)) | named)
    if job.folder is not None:
        found.best, found.curve = (
            best,
            steps.step(Response, partial(_curve, found, clock, drive, omega, linewidth)),
        )
        job.keep(found.curve)
    return found


def _merged(steps: dict[str, Results]) -> Results:
    results: Results = {}
    for step in steps.values():
        results |= {key: value for key, value in step.items() if key not in ("residual", "method")}
    return results | {
        "residual": max(step["residual"] for step in steps.values()),
        "method": steps.get("coherence", steps["stationary"])["method"],
        "steps": {name: {key: step[key] for key in ("residual", "method")} for name, step in steps.items()},
    }


def _try_modes(job: Job, steps: Steps, found: report.Findings, omega: float) -> Modes | None:
    """Nothing else needs the modes, so a job that has a folder for the rest goes on without them."""
    try:
        found.modes = steps.step(Modes, partial(_modes, job, found.mode.network, omega))
    except SolverError as error:
        if job.folder is None:
            raise ConvergenceError(f"{error}. Nothing else needs the modes: {_SKIP_MODES}") from None
        found.failure = str(error)
        note(job.ranks, f"going on without the modes: {error}")
    return found.modes


def _modes(job: Job, network: Network, omega: float) -> Modes:
    count, method = job.arguments.count, job.arguments.method
    if count is None and network.states > _MANY and not Policy.of(network, method).factorises:
        inform(job.ranks, f"the modes may take long here, and nothing else needs them: {_SKIP_MODES}")
    if job.folder is not None:
        try:
            return modes_near(network, omega, count, method=method)
        except SolverError as error:
            note(job.ranks, f"trying again without left vectors: {error}")
    return modes_near(network, omega, count, left=False, method=method)


def _curve(
    found: report.Findings, clock: Oscillator, drive: Array, omega: float, linewidth: float
) -> Response:
    eigenvalues = known_eigenvalues(clock.network, found.mode, found.modes).sound
    slowest = abs(eigenvalues).min() if len(eigenvalues) else 0.0
    # A clock that stands still has a response all the same, on the scale of its relaxation.
    reach = omega if abs(omega) > 1e-9 * slowest else abs(found.mode.eigenvalue.imag) or slowest or 1.0
    respond = partial(clock.response, drive, linewidth=linewidth)
    return resolved_response(respond, reach * _CURVE, eigenvalues, linewidth)
