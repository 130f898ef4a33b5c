"""Each state's asymptotic phase, and the phase response curve of a drive."""

import argparse

from ..dynamics import PhaseResponse, phase_response, required_drive
from ..io.results import table_names
from ..plots.series import series_of
from ..response import required_clock
from .job import Job, Results
from .options import add_drive, add_max_decay, add_solver_arguments, positive_integer
from .pictures import publish

EXAMPLE = "phase-response brusselator:volume=2 --drive b --sectors 12 --out results"
_PICTURE = "phase_response.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_drive(parser)
    add_max_decay(parser)
    parser.add_argument(
        "--sectors", type=positive_integer, default=24, metavar="K", help="the points of the curve (24)"
    )


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(PhaseResponse), _PICTURE)
    drive = required_drive(network, arguments.drive)
    mode = required_clock(network, arguments.method, arguments.max_decay)
    result = phase_response(mode, drive, sectors=arguments.sectors, method=arguments.method)
    return publish(job, result, _PICTURE, series_of)
