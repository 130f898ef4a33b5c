"""The drive that shifts or entrains the frequency most, or makes the most precise clock."""

import argparse

from ..errors import InputError
from ..io.results import protocol_names
from ..io.sparse_file import read_sparse
from ..network import numbers_of
from ..response import Optimum, Oscillator
from ..routes import WEAK_NOISE
from ..weak_noise import LOCKING, LimitCycle, limit_cycle
from .job import Job, Results, attributes
from .options import add_linewidth, add_objective, add_solver_arguments, number, positive_integer
from .stationary import box_report

EXAMPLE = "optimize shortcuts:L=1000,sigma=0.5,seed=0 --omega 0.5 --depth 0.5 --out results"
FILES = ("protocol.csv",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    parser.add_argument(
        "--omega", type=number, required=True, metavar="W", help="the drive's angular frequency"
    )
    add_linewidth(parser)
    add_objective(parser)
    parser.add_argument(
        "--count", type=positive_integer, default=1, metavar="K", help="how many leading protocols"
    )
    group = parser.add_argument_group("constraints (transitions are numbered from 0, in the network's order)")
    group.add_argument(
        "--fix", type=_transitions, action="extend", default=[], metavar="I,J,..", help="do not drive these"
    )
    group.add_argument(
        "--tie", type=_group, action="append", default=[], metavar="I=A,J=B,..",
        help="drive these with one signal, in these complex proportions (default 1); may be repeated",
    )  # fmt: skip
    group.add_argument(
        "--constraints", metavar="FILE", help="a matrix C for C h = 0, as .mtx or SciPy's .npz"
    )
    group.add_argument(
        "--cost-matrix", metavar="FILE", help="a positive-definite matrix S for the cost, likewise"
    )


def run(job: Job) -> Results:
    arguments = job.arguments
    if arguments.route == WEAK_NOISE:
        return _of_cycle(job)
    network = job.start(*protocol_names(arguments.count))
    if arguments.cost and arguments.cost_matrix:
        raise InputError("give either --cost or --cost-matrix")
    with job.ranks.together():
        cost, constraints = (
            path and read_sparse(path) for path in (arguments.cost_matrix, arguments.constraints)
        )
    clock = Oscillator(network, method=arguments.method)
    best = clock.optimize(
        arguments.omega,
        arguments.objective,
        minimize=arguments.minimize,
        linewidth=arguments.linewidth,
        cost=arguments.cost or cost,
        constraints=constraints,
        fixed=arguments.fix,
        tied=arguments.tie,
        count=arguments.count,
        depth=arguments.depth,
        knobs=arguments.knobs,
    )
    job.keep(best)
    return attributes(clock, "frequency") | numbers_of(best) | box_report(network)


def _of_cycle(job: Job) -> Results:
    arguments = job.arguments
    flags = [
        name for name in ("cost", "cost_matrix", "constraints", "fix", "tie") if getattr(arguments, name)
    ]
    for name in flags + ["count"] * (arguments.count > 1):
        raise InputError(
            f"--{name.replace('_', '-')} does not apply to the route weak-noise, which turns knobs"
        )
    cycle = limit_cycle(job.start_unlisted("protocol_knobs.csv"))
    job.keep(best := best_protocol(job, cycle, arguments.omega))
    return attributes(cycle, "frequency", "validity") | numbers_of(best)


def best_protocol(job: Job, cycle: LimitCycle, omega: float, trusted: bool = True) -> Optimum:
    """The slope measures entrainment only within the clock's linewidth, and the locking range anywhere."""
    arguments, objective = job.arguments, job.arguments.objective
    multiple = max(round(abs(omega) / cycle.frequency), 1)
    width = multiple**2 * (cycle.diffusion or 0) + arguments.linewidth
    within = cycle.diffusion and abs(abs(omega) - multiple * cycle.frequency) < width
    if objective == "slope" and not arguments.minimize and not (trusted and within):
        objective = LOCKING
    return cycle.optimize(
        omega, objective, **attributes(arguments, "minimize", "linewidth", "depth", "knobs")
    )


def _transitions(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected numbers of transitions, as in 3,7, not {text!r}"
        ) from None


def _group(text: str) -> dict[int, complex]:
    try:
        members = [part.partition("=") for part in text.split(",")]
        return {int(member): complex(amplitude or 1) for member, _, amplitude in members}
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a group such as 3,7=-1,9=0.5j, not {text!r}") from None
