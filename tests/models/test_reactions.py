import dense_driving as dense
import numpy as np
import pytest
from scipy import stats

import markovsync as ms

BIRTH_AND_DEATH = [({}, {"A": 1}, 2.0), ({"A": 1}, {}, 1.0)]


def test_birth_and_death_give_a_cut_poisson_law(engine, caplog):
    network = ms.mass_action(BIRTH_AND_DEATH, {"A": 12}, volume=3, engine=engine)
    law = stats.poisson.pmf(np.arange(13), 6) / stats.poisson.cdf(12, 6)
    assert network.gather(ms.stationary(network).probability) == pytest.approx(law)
    assert network.replace(winding=1).edge_probability == pytest.approx(law[-1])
    assert ("enlarge the box" in caplog.text) == (engine.ranks.rank == 0)


def test_a_bound_that_cuts_nothing_off_is_no_edge(engine):
    network = ms.mass_action([({"A": 2}, {}, 1), ({"A": 1}, {"A": 0}, 1)], {"A": 1}, engine=engine)
    assert network.edge_probability == 0


def test_brusselator_has_the_rates_of_mass_action(engine):
    volume, size = 2.0, 9
    expected = []
    for x, y in np.ndindex(size, size):
        rates = {(1, 0): 1.5 * volume, (-1, 1): 4 * x, (1, -1): x * (x - 1) * y / volume**2, (-1, 0): x}
        for (right, up), rate in rates.items():
            if rate and max(x + right, y + up) < size:
                expected.append((x * size + y, (x + right) * size + y + up, rate))
    network = ms.models.brusselator(volume, 1.5, 4, size, engine=engine)
    assert np.transpose(dense.edges(network)[:3]) == pytest.approx(np.array(expected))
    assert np.array_equal(network.counts(network.labels)["Y"], network.labels % size)


def test_brusselator_turns_as_in_a_simulation():
    network = ms.models.brusselator(4)
    assert network.edge_probability < 1e-6
    frequency = ms.Oscillator(network).frequency
    simulated = ms.simulate(network, runs=400, time=200)
    assert abs(simulated.frequency - frequency) < 4 * simulated.frequency_error < 0.03 * frequency


@pytest.mark.parametrize(("volume", "x", "y"), [(3, 3.5, 9.25), (0.5, 1.5, 1.25)])
def test_brusselator_windings_are_those_of_the_angle_about_the_fixed_point(volume, x, y):
    network = ms.models.brusselator(volume, size=20, engine="scipy")
    assert ms.Oscillator(network).frequency > 0.01
    before, after = (network.counts(ends) for ends in (network.source, network.target))
    angles = [np.angle(1j * (c["X"] - x + 1j * (c["Y"] - y))) for c in (before, after)]
    assert np.array_equal(network.winding, np.round((angles[1] - angles[0]) / (2 * np.pi)))


@pytest.mark.parametrize(
    ("reactions", "box", "cause"),
    [
        ([({"B": 1}, {}, 1)], {"A": 3}, "'B' is not in the box"),
        ([({"A": 1}, {}, -1)], {"A": 3}, "rate constant of reaction 0"),
        ([({"A": 0.5}, {}, 1)], {"A": 3}, "whole number"),
        (["A -> B"], {"A": 3}, "reaction 0 must be"),
        (BIRTH_AND_DEATH, [3], "box must map"),
        (BIRTH_AND_DEATH, {"A": 1e13}, "memory"),
    ],
)
def test_bad_reactions_are_named(engine, reactions, box, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.mass_action(reactions, box, engine=engine)
