"""The power spectrum of an observable, or of the velocity of the phase."""

import argparse

from ..dynamics import WINDING, PowerSpectrum, power_spectrum
from ..io.results import table_names
from ..plots.series import series_of
from ..response import Oscillator
from .job import Job, Results
from .options import add_frequencies, add_observable, add_solver_arguments
from .pictures import publish

EXAMPLE = "power-spectrum brusselator:volume=2 --observable X --omega 0:3:31 --out results"
_PICTURE = "power_spectrum.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_observable(parser, f"; or {WINDING}, for the velocity of the phase")
    parser.add_argument("--other", metavar="NAME", help="a second observable, for their cross-spectrum")
    add_frequencies(parser)


def run(job: Job) -> Results:
    arguments, network = job.arguments, job.start(*table_names(PowerSpectrum), _PICTURE)
    if arguments.observable == WINDING and network.winding is None:
        network = network.replace(winding=Oscillator(network, method=arguments.method).section)
    result = power_spectrum(
        network, arguments.observable, arguments.omega, other=arguments.other, method=arguments.method
    )
    return publish(job, result, _PICTURE, series_of)
