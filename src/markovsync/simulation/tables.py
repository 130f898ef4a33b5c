"""The whole network in the layout that the simulation's inner loop reads."""

import numpy as np

from ..arrays import Array
from ..network import Network, internals
from ..parallel import Blocks
from ..response import Series

_STATE = np.dtype([("first", "u8"), ("last", "u8"), ("total", "f8"), ("mean_wait", "f8")])
_TRANSITION = np.dtype([("upper", "f8"), ("middle", "f8"), ("swing", "f8"), ("peak", "f8")])
_OUTCOME = np.dtype([("state", "u8"), ("winding", "f8")])


def jump_tables(
    network: Network, winding: Array, drive: Array | Series
) -> tuple[tuple[Array, Array, Array], tuple[Array, Array] | None]:
    """Records of all states, transitions and outcomes, on every rank. `drive` includes ε. Collective.

    A state's transitions share the interval from 0 to its `total` highest rate. Each owns the part
    below `upper`, and is accepted below middle + swing·cos 2π(phase − peak). Outcome 2k is the
    rejection of transition k, and 2k + 1 its acceptance.

    For a series, two more tables give each transition's row of overtones, and those rows. The first entry
    is the sum of the others' moduli, and the mth adds Re(entry·exp(−2πi(m + 1)(phase − peak))).
    """
    live, rate = network.rate > 0, network.rate
    rows, overtones = np.empty(0, np.uint64), np.zeros((1, 1), complex)
    if isinstance(drive, Series):
        rate, drive, rows, overtones = _split(network, drive)
        rows = network.gather(rows[live])
    columns = (network.source, network.target, rate, winding, drive)
    source, target, rate, winding, drive = (network.gather(column[live]) for column in columns)
    reach = 2 * abs(drive) + (overtones[rows, 0].real if len(rows) else 0)
    highest = rate + reach
    # The likeliest transition comes first, where the search starts.
    order = np.lexsort((-highest, source))
    degree = np.bincount(source, minlength=network.states)
    first = np.cumsum(degree) - degree
    upper = _running_sums(highest[order], first, degree)

    states = np.zeros(network.states, _STATE)
    leaves = degree > 0
    last = (first + degree - 1)[leaves]
    states["first"], states["last"][leaves], states["total"][leaves] = first, last, upper[last]
    states["mean_wait"] = np.inf
    states["mean_wait"][leaves] = 1 / upper[last]
    transitions = np.empty(len(order), _TRANSITION)
    transitions["swing"] = 2 * abs(drive[order])
    transitions["upper"], transitions["middle"] = upper, upper - reach[order]
    transitions["upper"][last] = np.inf
    transitions["peak"] = np.angle(drive[order]) / (2 * np.pi)
    outcomes = np.zeros(2 * len(order), _OUTCOME)
    outcomes["state"][0::2], outcomes["state"][1::2] = source[order], target[order]
    outcomes["winding"][1::2] = winding[order]
    return (states, transitions, outcomes), (rows[order], overtones) if len(rows) else None


def _split(network: Network, series: Series) -> tuple[Array, Array, Array, Array]:
    """Each local transition's mean rate, first harmonic and row; and all overtones, after a row of zeros."""
    moved, (mean, first, *_) = series.moved, series.harmonics
    rate, drive = network.rate.copy(), np.zeros(len(network.rate), complex)
    rate[moved] += mean.real
    drive[moved] = first
    overtones = 2 * series.harmonics[1:].T
    overtones *= np.exp(-1j * np.outer(np.angle(first), np.arange(1, len(series.harmonics))))
    overtones[:, 0] = abs(overtones[:, 1:]).sum(axis=1)
    rows = np.zeros(len(rate), np.uint64)
    rows[moved] = 1 + Blocks.of_sizes(internals(network).ranks, len(moved)).indices()
    whole = np.vstack([np.zeros(overtones.shape[1]), network.gather(overtones)])
    return rate, drive, rows, np.ascontiguousarray(whole)


def _running_sums(values: Array, first: Array, degree: Array) -> Array:
    """Cumulative sums that restart at each state. Differences of one long sum would lose slow rates."""
    for count in np.unique(degree):
        rows = first[degree == count, None] + np.arange(count)
        values[rows] = np.cumsum(values[rows], axis=1)
    return values
