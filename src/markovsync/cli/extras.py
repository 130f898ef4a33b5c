"""What `analyze` adds on request: a power spectrum, and a passage time."""

import argparse
from dataclasses import replace

import numpy as np

from ..dynamics import WINDING, first_passage, observable_values, power_spectrum
from ..errors import InputError
from ..network import Network, internals, start_set, state_set
from ..plots.eigenvalues import slowest_rate
from .analysis import Analysis, Outcome
from .job import attributes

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
        start_set(network, arguments.start)


def spectrum(a: Analysis) -> Outcome:
    """Up to three times the resonance, or the slowest rate; and finely across a sharp peak."""
    network, name, value = a.network, a.arguments.observable, a.clock.eigenvalue if a.clock else 0j
    slowest = slowest_rate(network, a.clock, _own_rate(a))[0]
    points = _SPECTRUM * (max(abs(a.omega), abs(value), slowest) or 1.0)
    if a.clock and a.clock.ratio > 5:
        points = np.union1d(points, value.real * _PEAK - value.imag)
    if name == WINDING and a.may_turn:
        network = network.replace(winding=a.oscillator().section)
    found = power_spectrum(network, name, points, method=a.method)
    peak = {"peak_omega": float(points[found.values.argmax()]), "peak_power": float(found.values.max())}
    return Outcome({"observable": name} | peak | attributes(found, "residual", "method"), found)


def _own_rate(a: Analysis) -> float:
    """That at which the observable's autocorrelation begins to fall: Σ flux·Δf² / 2 Var f."""
    if a.arguments.observable == WINDING:
        return a.number("frequency", "diffusion") or 0.0
    own, state = internals(a.network), a.result("stationary")
    values = observable_values(a.network, a.arguments.observable)
    source, target = own.at_ends(values)
    variance = own.ranks.sum(state.probability @ (values - own.ranks.sum(state.probability @ values)) ** 2)
    return float(own.ranks.sum(state.flux @ (target - source) ** 2) / (2 * variance or 1.0))


def passage(a: Analysis) -> Outcome:
    """With a start, also its distribution, up to four standard deviations beyond the mean."""
    network, asked = a.network, attributes(a.arguments, "targets", "start", "method")
    found = first_passage(network, **asked)
    numbers = {"longest_passage": found.longest_mean}
    if found.start_mean is not None and found.start_variance is not None:
        numbers |= {"passage_mean": found.start_mean, "passage_deviation": found.start_variance**0.5}
        if (
            0 < (last := found.start_mean + 4 * found.start_variance**0.5) < np.inf
            and a.job.folder is not None
        ):
            timed = first_passage(network, **asked, times=last * _TIMES, variance=False)
            found = replace(timed, variance=found.variance, start_variance=found.start_variance)
    return Outcome(numbers | attributes(found, "residual", "method"), found)
