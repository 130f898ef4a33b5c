"""The stationary state by sweeps alone: right in every digit, or not given."""

import numpy as np
import pytest
import samples

import markovsync as ms
from markovsync.network import internals
from markovsync.progress import Progress
from markovsync.steady.relaxation import relaxed


def walk_on(energy, seed=0):
    """A shuffled Metropolis walk on a box, and its Boltzmann weights."""
    state = np.random.default_rng(seed).permutation(energy.size).reshape(energy.shape)
    sides = [np.moveaxis(state, axis, 0) for axis in range(energy.ndim)]
    first, second = (np.concatenate([side[part].ravel() for side in sides]) for part in np.s_[:-1, 1:])
    source, target, level = np.append(first, second), np.append(second, first), np.empty(energy.size)
    level[state] = energy - energy.min()
    rate = np.exp(np.minimum(level[source] - level[target], 0))
    return samples.Sample(energy.size, source, target, rate), np.exp(-level) / np.exp(-level).sum()


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_a_strong_drift_is_relaxed_with_the_digits_of_its_rarest_states(engine, monkeypatch, unit):
    monkeypatch.setattr("markovsync.solve.profile.Profile.dimension", 3)
    sample, exact = walk_on(4.0 * np.indices((14, 14, 14)).sum(axis=0))
    network = ms.Network.from_edges(sample.source, sample.target, unit * sample.rate, engine=engine)
    found = ms.stationary(network)
    assert found.method == "Gauss–Seidel" and found.error < 1e-10
    assert network.gather(found.probability) == pytest.approx(exact, rel=found.error + 1e-13, abs=0)


@pytest.mark.parametrize("slope", [3, 8, 30, 150])
@pytest.mark.parametrize("seed", range(3))
def test_sweeps_never_settle_for_one_of_two_wells(engine, slope, seed):
    x, y = np.indices((21, 5))
    sample, _ = walk_on(slope * (np.minimum(x, 20.1 - x) + y), seed)
    generator = internals(sample.network(engine)).generator
    assert relaxed(generator, Progress(generator.ranks, "a test")) is None


def test_wells_that_the_start_has_filled_unequally_are_found_out():
    """The fastest transitions circle on the barrier, from which both wells fill at once."""
    links = [(0, 1, 9), (1, 0, 9), (0, 2, 5), (1, 3, 5), (2, 4, 1), (3, 5, 1), (4, 2, 1), (5, 3, 1)]
    links += [(2, 0, 1e-20), (3, 1, 1e-25)]
    generator = internals(ms.Network.from_edges(*zip(*links, strict=True))).generator
    assert relaxed(generator, Progress(generator.ranks, "a test")) is None
