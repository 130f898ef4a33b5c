"""The whole job: stationary state, clock, best protocol and response; then largest ratio and modes."""

import argparse
import math
from functools import partial

from ..arrays import positive_number
from ..dynamics import FirstPassage, PowerSpectrum
from ..errors import InputError
from ..interrupts import tidy_interrupt
from ..io.results import PAGE, RECORD, REPORT, table_names
from ..io.saved import read_result
from ..progress import inform, note, recorded_notes
from ..reactions import ReactionNetwork, Reactions, parts_of
from ..response import Limits, checked_limits
from ..routes import AUTO, SIMULATION, STATES
from ..solve import DEFAULT_METHOD, Policy
from ..spectrum import checked_count
from . import (
    coherence,
    extras,
    modes,
    optimize,
    report,
    response,
    stationary,
    unlisted,
    unlisted_report,
    unlisted_words,
)
from .analysis import Analysis
from .job import Job, Results
from .options import (
    add_linewidth,
    add_max_decay,
    add_objective,
    add_runs,
    add_solver_arguments,
    number,
    positive_integer,
)
from .parts import drivers
from .schedule import Schedule
from .stages import may_want_modes, wants_modes
from .steps import CHECKPOINTS, Steps, add_resume_arguments
from .summary import for_terminal, in_words

EXAMPLE = "analyze shortcuts:L=1000,sigma=1,seed=0 --out results"
_FILES = (
    *stationary.FILES,
    *coherence.FILES,
    *modes.FILES,
    *response.FILES,
    *optimize.FILES,
    *table_names(PowerSpectrum),
    *table_names(FirstPassage),
    *unlisted_report.FILES,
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
_SHOWN_KNOBS = 8
_OF_STATES = ("count", "max_decay", "cost", "targets", "start", "largest_component")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    parser.add_argument("--omega", type=number, metavar="W", help="drive here, not at the clock's frequency")
    parser.add_argument(
        "--quick", action="store_true", help="leave out the proof of the largest ratio, and the modes"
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
    group.add_argument(
        "--start", metavar="STATE", help="of that passage, as for first-passage; it may be several states"
    )
    add_runs(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of a simulation")
    add_resume_arguments(parser)


def run(job: Job) -> Results:
    with recorded_notes() as notes:
        subject, reason = job.start_on(partial(_route, job), *_FILES, *CHECKPOINTS)
        if isinstance(subject, Reactions):
            return _without_states(job, subject, reason, notes)
        analysis = Analysis(job, subject, reason)
        _check_arguments(analysis)
        steps = Steps(job, analysis.network, _SETTINGS, _FILES)
    if steps.finished and _holds_all(analysis, steps.so_far):
        return _stored_results(job, steps)
    with steps.running():
        schedule = Schedule(analysis, steps)
        schedule.run()
    if (folder := job.folder) and not (analysis.done or analysis.most_coherent) and _exists(job, RECORD):
        note(job.ranks, f"nothing was found, so the earlier result stays in {folder}")
        job.folder = None
    schedule.write_tables()
    results, error = schedule.results(), schedule.error()
    results = job.finish(results) if error is None else steps.salvage(results, error)
    words = in_words(results, job.arguments.max_decay, drivers(analysis), schedule.unfinished())
    words += [f"The route is that of the states: {reason}."] * isinstance(subject, ReactionNetwork)
    if job.folder is not None and not job.unsaved:  # The numbers are safe before any drawing.
        with tidy_interrupt():
            job.untimed(report.write, analysis, job.folder, results, words, notes + schedule.notes())
    job.summary = for_terminal(results, [*words, _where(job)])
    if error is not None:
        raise error
    if not (job.arguments.quick or job.unsaved):  # Otherwise --resume can add the rest.
        steps.close()
    return results


def _route(job: Job) -> str:
    """A flag that only states can serve settles the choice, and so does their job in the folder."""
    arguments, folder = job.arguments, job.folder
    flags = [name for name in _OF_STATES if getattr(arguments, name) not in (None, False)]
    flags += ["method"] * (arguments.method != DEFAULT_METHOD)
    if arguments.route not in (AUTO, STATES):
        for name in flags + ["section"] * bool(arguments.section and arguments.route != SIMULATION):
            raise InputError(f"--{name.replace('_', '-')} does not apply to the route {arguments.route}")
        return arguments.route

    def began_with_states() -> bool:
        assert folder is not None
        recorded = (folder / RECORD).exists() and read_result(folder).values.get("route", STATES) == STATES
        return recorded or any((folder / name).exists() for name in CHECKPOINTS)

    resumed = arguments.resume and folder is not None and job.ranks.on_root(began_with_states)
    return STATES if flags or resumed else arguments.route


def _without_states(job: Job, model: Reactions, reason: str, notes: list[str]) -> Results:
    if job.arguments.route == AUTO:
        inform(job.ranks, f"listing no states: {reason}")
    found = unlisted.findings(job, model, reason)
    job.outdated = (*_FILES, RECORD, *CHECKPOINTS)
    unlisted_report.keep_tables(job, found)
    results = job.finish(found.results)
    words = unlisted_words.in_words(results, found.answer.lack, parts_of(model).kinetics.noiseless)
    shown = results | {"ratio": None, "is_global": None}  # It is the clock's, and no other mode is known.
    if job.folder is not None and not job.unsaved:
        with tidy_interrupt():
            job.untimed(unlisted_report.write, job, job.folder, found, shown, words, list(notes))
    largest = sorted(results.get("knobs") or (), key=lambda row: -row["amplitude"])[:_SHOWN_KNOBS]
    brief = {"knobs": largest or None, "ranking": results["ranking"][:_SHOWN_KNOBS] or None}
    job.summary = for_terminal(shown | brief, [*words, _where(job)])
    return results


def _check_arguments(analysis: Analysis) -> None:
    """What a later stage would refuse is refused now, while the folder is untouched."""
    arguments, network = analysis.arguments, analysis.network
    policy = Policy.of(network, arguments.method)
    if arguments.max_decay is not None:
        positive_number("max_decay", arguments.max_decay)
    if arguments.depth is not None or arguments.knobs:
        checked_limits(network, Limits(arguments.cost, None, None, (), 1, arguments.depth, arguments.knobs))
    extras.check(arguments, network)
    if may_want_modes(analysis):
        checked_count(policy, arguments.count)


def _holds_all(analysis: Analysis, record: Results) -> bool:
    """Whether a finished job has left out nothing that this one asks for."""
    lacks_proof = record["ratio"] is None and not analysis.arguments.quick
    return not (lacks_proof or (record["eigenvalues"] is None and wants_modes(analysis, record["ratio"])))


def _stored_results(job: Job, steps: Steps) -> Results:
    where, results = _where(job), steps.stored_results()
    results.setdefault("route", STATES)
    if "unfinished" not in results:
        note(job.ranks, "that job took the most coherent mode for the clock; leave out --resume to check it")
        ratio, frequency = results["ratio"], results["frequency"]
        results |= {
            "period": 2 * math.pi / frequency if frequency else None,
            "cycles": ratio / (2 * math.pi) if ratio else None,
            "clock_eigenvalue": results["eigenvalue"] if ratio else None,
            "presence": None,
            "unfinished": [],
        }
    job.summary = for_terminal(results, [*in_words(results, job.arguments.max_decay, [], {}), where])
    return results


def _where(job: Job) -> str:
    if job.unsaved:
        return f"Not all of this is in {job.folder}. When that is mended, --resume adds the rest."
    if job.folder is None:
        return "For pictures, tables and a report, give --out DIR." * (job.arguments.out is None)
    return f"The report is {job.folder / PAGE}." if _exists(job, PAGE) else f"The tables are in {job.folder}."


def _exists(job: Job, name: str) -> bool:
    return job.folder is not None and job.ranks.on_root((job.folder / name).exists)
