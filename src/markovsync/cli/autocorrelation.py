"""The stationary autocorrelation of an observable, or its correlation with another."""

import argparse

from ..dynamics import Autocorrelation, autocorrelation
from ..io.results import table_names
from ..plots.series import series_of
from .job import Job, Results
from .options import add_observable, add_solver_arguments, add_times
from .pictures import publish

EXAMPLE = "autocorrelation brusselator:volume=2 --observable X --times 0:20:21 --out results"
_PICTURE = "autocorrelation.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_observable(parser)
    parser.add_argument(
        "--other", metavar="NAME", help="a second observable g, for the correlation of f(t) with g(0)"
    )
    add_times(parser)


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(Autocorrelation), _PICTURE)
    result = autocorrelation(
        network, arguments.observable, arguments.times, other=arguments.other, method=arguments.method
    )
    return publish(job, result, _PICTURE, series_of)
