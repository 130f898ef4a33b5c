"""Frequency and diffusion from exact stochastic runs, with their standard errors."""

import argparse

from ..errors import InputError
from ..io.results import table_names
from ..network import Network
from ..progress import inform
from ..reactions import Reactions
from ..response import Oscillator
from ..routes import AUTO, SIMULATION, STATES, WEAK_NOISE
from ..simulation import Simulation, simulate
from .job import Job, Results, attributes
from .options import add_drive, add_linewidth, add_solver_arguments, number, positive_integer
from .stationary import box_report

EXAMPLE = "simulate ring:L=10,gamma=0.1 --omega 7 --amplitude 0.5 --runs 1000 --time 100 --seed 0"
FILES = ("trajectories.csv", *table_names(Simulation))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    parser.add_argument("--omega", type=number, metavar="W", help="the signal's angular frequency")
    parser.add_argument("--amplitude", type=number, default=0.0, metavar="EPS", help="default: no driving")
    add_drive(parser)
    add_linewidth(parser)
    parser.add_argument("--runs", type=positive_integer, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--time", type=number, required=True, metavar="T", help="measured time of each run")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="one result on any number of ranks")
    parser.add_argument("--start", type=int, metavar="STATE", help="start in this state, counted from 0")
    parser.add_argument(
        "--trajectories", type=positive_integer, default=0, metavar="K", help="write K runs to --out"
    )


def run(job: Job) -> Results:
    arguments = job.arguments
    if arguments.amplitude and arguments.omega is None:
        raise InputError("--amplitude needs --omega")
    if arguments.trajectories and arguments.out is None:
        raise InputError("--trajectories needs --out")
    if arguments.start is not None and arguments.route == SIMULATION:
        raise InputError("--start numbers a state, so on this route set the start with --constants")
    route = STATES if arguments.start is not None and arguments.route == AUTO else arguments.route
    if route == WEAK_NOISE:
        network: Network | Reactions = job.start(*FILES)
    else:
        network, reason = job.start_on(lambda: route, *FILES)
    if isinstance(network, Reactions):
        inform(job.ranks, f"simulating straight from the reactions: {reason}")
        section, route = arguments.section, SIMULATION
    elif (section := network.winding) is None:
        section = Oscillator(network, method=arguments.method).section
    signal = attributes(arguments, "omega", "amplitude", "linewidth", "seed")
    signal["omega"] = arguments.omega or 0.0
    settings = attributes(arguments, "time", "runs", "start", "trajectories")
    result = simulate(network, section, arguments.drive, **signal, **settings)
    job.keep(result)
    estimates = attributes(result, "frequency", "frequency_error", "diffusion", "diffusion_error")
    if isinstance(network, Reactions):
        more = attributes(result, "eigenvalue", "eigenvalue_error", "means")
    else:
        more = box_report(network) if arguments.start is None else {}
    rest = attributes(result, "runs", "time", "jumps", "residual", "method")
    return estimates | signal | more | rest | {"route": STATES if route == AUTO else route}
