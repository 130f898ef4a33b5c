"""How the frequency and the diffusion respond to the network's drive."""

import argparse
from functools import partial

import numpy as np

from ..io.results import response_columns
from ..network import Network
from ..response import Oscillator, Response, drive_of
from ..routes import WEAK_NOISE
from ..spectrum import modes_near
from ..weak_noise import RingTooLargeError, limit_cycle, phase_ring
from . import amplitude
from .job import Job, Results, attributes
from .options import (
    add_drive,
    add_frequencies,
    add_linewidth,
    add_solver_arguments,
    positive_integer,
    waveform,
)
from .stationary import box_report

EXAMPLE = "response ring:L=100,gamma=0.1 --omega 4:9:101 --out results"
FILES = ("response.csv",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_arguments(parser)
    add_frequencies(parser)
    add_drive(parser)
    parser.add_argument(
        "--waveform",
        type=waveform,
        default="sine",
        metavar="SHAPE",
        help="sine, square, pulse:DUTY, or Fourier coefficients as in 1,0,0.3j",
    )
    add_linewidth(parser)
    parser.add_argument(
        "--modes", type=positive_integer, metavar="K", help="sum only the K modes nearest the mean omega"
    )
    amplitude.add_arguments(parser)


def run(job: Job) -> Results:
    arguments = job.arguments
    if arguments.route != WEAK_NOISE:
        return _of_network(job, job.start(*FILES, *amplitude.FILES))
    cycle = limit_cycle(job.start_unlisted(*FILES, *amplitude.FILES))
    beyond_adler = arguments.linewidth or arguments.waveform != "sine"
    needs_ring = (
        arguments.modes or arguments.second_order_range or (beyond_adler and arguments.amplitude is not None)
    )
    if needs_ring or (arguments.amplitude is not None and cycle.diffusion):
        try:
            return _of_network(job, phase_ring(cycle))
        except RingTooLargeError:
            if needs_ring:
                raise
    results = attributes(cycle, "frequency", "diffusion", "peclet", "validity")
    if arguments.amplitude is not None:
        results |= amplitude.exact(job, partial(cycle.driven, arguments.drive))
    if cycle.diffusion or arguments.amplitude is None:
        signal = attributes(arguments, "linewidth", "waveform")
        job.keep(response := cycle.response(arguments.drive, arguments.omega, **signal))
        results |= shifts(response)
    return results


def _of_network(job: Job, network: Network) -> Results:
    arguments = job.arguments
    drive = drive_of(network, arguments.drive)
    clock = Oscillator(network, method=arguments.method)
    finite = amplitude.report(job, clock, drive) | box_report(network)
    modes = None
    if arguments.modes:
        modes = modes_near(network, float(np.mean(arguments.omega)), arguments.modes, method=arguments.method)
    response = clock.response(
        drive, arguments.omega, linewidth=arguments.linewidth, modes=modes, waveform=arguments.waveform
    )
    job.keep(response)
    return attributes(clock, "frequency", "diffusion", "peclet") | shifts(response) | finite


def shifts(response: Response) -> Results:
    return response_columns(response) | attributes(response, "linewidth", "waveform", "residual", "method")
