"""What `analyze` adds on request: a power spectrum, and a passage time."""

import argparse
from dataclasses import replace

import numpy as np

from ..dynamics import WINDING, FirstPassage, PowerSpectrum, first_passage, observable_values, power_spectrum
from ..errors import InputError
from ..network import Network, start_vector, state_set
from ..plots.eigenvalues import known_eigenvalues
from ..response import Oscillator
from ..spectrum import CoherentMode, Modes
from .job import Job, Results, attributes

_SPECTRUM, _PEAK = np.linspace(0, 3, 121), np.linspace(-4, 4, 41)
_TIMES = np.linspace(0, 1, 61)


def check(arguments: argparse.Namespace, network: Network) -> None:
    """Collective."""
    if arguments.observable not in (None, WINDING):
        observable_values(network, arguments.observable)
    if arguments.targets is not None:
        state_set(network, arguments.targets, "targets")
    if arguments.start is not None:
        if arguments.targets is None:
            raise InputError("--start belongs to a passage; give its --targets too")
        start_vector(network, arguments.start)


def spectrum(
    job: Job, mode: CoherentMode, modes: Modes | None, clock: Oscillator | None, omega: float
) -> tuple[PowerSpectrum, Results]:
    """Up to three times the resonance, or the slowest rate; and finely across a sharp peak."""
    network, name, value = mode.network, job.arguments.observable, mode.eigenvalue
    known = abs(known_eigenvalues(network, mode, modes).sound)
    points = _SPECTRUM * max(abs(omega), abs(value), known.min() if len(known) else 1.0)
    if mode.ratio > 5:
        points = np.union1d(points, value.real * _PEAK - value.imag)
    if name == WINDING and clock is not None:
        network = network.replace(winding=clock.section)
    found = power_spectrum(network, name, points, method=job.arguments.method)
    job.keep(found)
    peak = {"peak_omega": float(points[found.values.argmax()]), "peak_power": float(found.values.max())}
    return found, {"observable": name} | peak | attributes(found, "residual", "method")


def passage(job: Job, network: Network) -> tuple[FirstPassage, Results]:
    """With a start, also its distribution, up to four standard deviations beyond the mean."""
    asked = attributes(job.arguments, "targets", "start", "method")
    found = first_passage(network, **asked)
    numbers = {"longest_passage": found.longest_mean}
    if found.start_mean is not None and found.start_variance is not None:
        numbers |= {"passage_mean": found.start_mean, "passage_deviation": found.start_variance**0.5}
        if 0 < (last := found.start_mean + 4 * found.start_variance**0.5) < np.inf and job.folder is not None:
            timed = first_passage(network, **asked, times=last * _TIMES, variance=False)
            found = replace(timed, variance=found.variance, start_variance=found.start_variance)
    job.keep(found)
    return found, numbers | attributes(found, "residual", "method")
