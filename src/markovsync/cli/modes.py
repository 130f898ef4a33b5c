"""The eigenvalues nearest -i·omega, with their left and right vectors."""

import argparse

from ..errors import ConvergenceError
from ..network import numbers_of
from ..spectrum import modes_near
from .job import Job, Results
from .options import add_solver_arguments, number, positive_integer
from .stationary import box_report

EXAMPLE = "modes shortcuts:L=2000,sigma=1,seed=0 --near 0.55 --count 10"
FILES = ("eigenvalues.csv", "modes.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    parser.add_argument("--near", type=number, required=True, metavar="OMEGA", help="an angular frequency")
    parser.add_argument(
        "--count", type=positive_integer, metavar="K", help="how many modes (default: up to 10)"
    )
    parser.add_argument("--right-only", action="store_true", help="write no left vectors to --out")


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*FILES)
    left = job.folder is not None and not arguments.right_only
    try:
        modes = modes_near(network, arguments.near, arguments.count, left=left, method=arguments.method)
    except ConvergenceError as error:
        if error.partial is not None:
            job.keep(error.partial)
            job.salvaged = job.finish(numbers_of(error.partial) | box_report(network) | {"error": str(error)})
        raise
    job.keep(modes)
    return numbers_of(modes) | box_report(network)
