"""The linear response of an observable's mean to a drive."""

import argparse

from ..dynamics import Susceptibility, susceptibility
from ..io.results import table_names
from ..plots.series import series_of
from .job import Job, Results
from .options import add_drive, add_frequencies, add_observable, add_solver_arguments
from .pictures import publish

EXAMPLE = "susceptibility brusselator:volume=2 --observable X --drive b --omega 0:3:31 --out results"
_PICTURE = "susceptibility.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_observable(parser)
    add_frequencies(parser)
    add_drive(parser)


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(Susceptibility), _PICTURE)
    result = susceptibility(
        network, arguments.observable, arguments.omega, drive=arguments.drive, method=arguments.method
    )
    return publish(job, result, _PICTURE, series_of)
