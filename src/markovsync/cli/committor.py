"""The chance of reaching one set of states before another, and the rate between them."""

import argparse

from ..dynamics import Committor, committor
from ..io.results import table_names
from ..plots.passage import picture_of
from .job import Job, Results
from .options import add_solver_arguments, add_states
from .pictures import publish

EXAMPLE = "committor ring:L=10,gamma=0.1 --sources 0 --targets 5 6 --out results"
_PICTURE = "committor.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_states(parser, "--sources")
    add_states(parser, "--targets")


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(Committor), _PICTURE)
    result = committor(network, arguments.sources, arguments.targets, method=arguments.method)
    return publish(job, result, _PICTURE, picture_of)
