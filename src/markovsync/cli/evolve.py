"""The probabilities, and the means of observables, in time from a start."""

import argparse

import numpy as np

from ..dynamics import Evolution, evolve
from ..errors import InputError
from ..io.results import table_names
from ..plots.series import series_of
from .job import Job, Results
from .options import add_solver_arguments, add_start, add_times
from .pictures import publish

EXAMPLE = "evolve brusselator:volume=2 --start X=2,Y=6 --times 0:10:11 --out results"
_PICTURE = "evolve.png"
_LISTED, _MOST_WRITTEN = 8, 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_times(parser)
    add_start(parser, "where the chain starts, if not at the model's own start")
    parser.add_argument(
        "--observables",
        nargs="+",
        metavar="NAME",
        help="species, labels, rewards, states or conditions; by default the model's own",
    )
    parser.add_argument(
        "--probability", action="store_true", help="write every state's probability, however many"
    )


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(Evolution), _PICTURE)
    observables = arguments.observables or list(network.observables)
    if not observables and network.states <= _LISTED:
        observables = [str(label) for label in network.gather(network.labels)]
    few = network.states * np.size(arguments.times) <= _MOST_WRITTEN
    kept = job.folder is not None and (arguments.probability or few or not observables)
    if not (observables or kept):
        raise InputError(
            "there is nothing to show: name some --observables, or give --out for the probabilities"
        )
    asked = {"observables": observables, "probability": kept, "method": arguments.method}
    result = evolve(network, np.atleast_1d(arguments.times), arguments.start, **asked)
    numbers = publish(job, result, _PICTURE, series_of)
    if not (arguments.observables or network.observables):  # These means are probabilities.
        del numbers["deviations"]
    return numbers
