"""The time to reach a set of states: its mean, variance and distribution."""

import argparse

from ..dynamics import FirstPassage, first_passage
from ..io.results import table_names
from ..plots.passage import picture_of
from .job import Job, Results, attributes
from .options import add_solver_arguments, add_start, add_states, add_times
from .pictures import publish

EXAMPLE = "first-passage ring:L=10,gamma=0.1 --targets 5 --start 0 --times 0:2:11 --out results"
_PICTURE = "first_passage.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_states(parser, "--targets")
    add_start(
        parser,
        "where the passage starts, if not at the model's own start; several states are a set",
    )
    add_times(parser, required=False)
    parser.add_argument("--no-variance", action="store_true", help="save the solve for the variance")


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(FirstPassage), _PICTURE)
    asked = attributes(arguments, "start", "times", "method")
    result = first_passage(network, arguments.targets, variance=not arguments.no_variance, **asked)
    return publish(job, result, _PICTURE, picture_of)
