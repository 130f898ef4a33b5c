"""The part of the `response` command that is exact at a finite amplitude."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from ..errors import InputError
from ..io.results import driven_columns
from ..response import Drive, Driven, Oscillator, Waveform, max_amplitude
from .job import Job, Results, attributes
from .options import frequencies, number

FILES = ("driven.csv",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("beyond second order")
    group.add_argument(
        "--amplitude", type=frequencies, metavar="EPS", help="an amplitude, or A:B:N for a map"
    )
    group.add_argument("--tolerance", type=number, default=1e-8, help="for the number of harmonics (1e-8)")
    group.add_argument(
        "--second-order-range", action="store_true", help="find the amplitudes where second order is 10%% off"
    )


def report(job: Job, clock: Oscillator, drive: Drive) -> Results:
    arguments = job.arguments
    results: Results = {}
    if arguments.second_order_range:
        if np.ndim(arguments.omega):
            raise InputError("--second-order-range needs a single --omega")
        limits = clock.second_order_range(
            drive, omega=arguments.omega, linewidth=arguments.linewidth, waveform=arguments.waveform
        )
        results |= {"frequency_range": limits.frequency, "diffusion_range": limits.diffusion}
    if arguments.amplitude is not None:
        results |= exact(
            job, partial(clock.driven, drive, **attributes(arguments, "linewidth", "tolerance", "waveform"))
        )
    if results:
        results["max_amplitude"] = max_amplitude(clock.network, drive, Waveform.of(arguments.waveform))
    return results


def exact(job: Job, solve: Callable[..., Driven]) -> Results:
    """For one amplitude, values shaped like omega; for several, one row for each pair under "map"."""
    arguments = job.arguments
    omega, amplitude = arguments.omega, arguments.amplitude
    if np.ndim(amplitude):
        omega, amplitude = (grid.ravel() for grid in np.meshgrid(omega, amplitude))
    job.keep(driven := solve(omega=omega, amplitude=amplitude))
    columns = driven_columns(driven)
    solved = {"driven_residual": driven.residual, "driven_method": driven.method}
    if not np.ndim(amplitude):
        del columns["omega"]
        return columns | {"amplitude": amplitude} | solved
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return {"map": [dict(zip(columns, row, strict=True)) for row in rows]} | solved
