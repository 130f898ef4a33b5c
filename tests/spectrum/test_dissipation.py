import dense_driving as dense
import numpy as np
import pytest

import markovsync as ms

# The six-state Na+/H+ antiporter of Becksteinlab/kda-examples. The key 12 is the transition 1 → 2.
ANTIPORTER = {12: 35420.419089333205, 21: 1775.2261857301544, 23: 69, 32: 69, 34: 1775.2261857301544}
ANTIPORTER |= {43: 35.42041908933321, 45: 3.011e7, 54: 9.033e7, 56: 350, 65: 350, 61: 9.033e7, 16: 4.5165e8}
# Kinesin without load, after Liepelt and Lipowsky (2007), with the rates of Entropology/current_cumulants.
KINESIN = {25: 3e5, 52: 0.24, 21: 100, 23: 100, 34: 100, 56: 100, 61: 100, 32: 5 / 196, 65: 5 / 196}
KINESIN |= {16: 0.02, 43: 0.02, 54: 6.4e-11, 12: 2000, 45: 2000}


def machine(rates, counted, engine):
    source, target = np.divmod(list(rates), 10)
    winding = [(key == counted) - (key == int(str(counted)[::-1])) for key in rates]
    return ms.Network.from_edges(source, target, list(rates.values()), winding=winding, engine=engine)


@pytest.mark.parametrize("method", ["auto", "lu"])
@pytest.mark.parametrize(
    ("rates", "counted", "flux"),
    [
        (ANTIPORTER, 12, 20.50836016406416),
        (ANTIPORTER | {14: 100, 41: 100}, 12, 27.750636020620394),
        (ANTIPORTER | {14: 100, 41: 100}, 61, -1.6721900952339277),
        (KINESIN, 25, 48.74121924072953),
    ],
)
def test_molecular_machines_give_their_fluxes_within_the_bound(engine, method, rates, counted, flux):
    network = machine(rates, counted, engine)
    clock = ms.Oscillator(network, method=method)
    assert clock.frequency / (2 * np.pi) == pytest.approx(flux, rel=1e-8)
    assert abs(clock.peclet) < ms.dissipation(network, method=method).peclet_bound < np.inf


def test_one_cycle_dissipates_its_flux_times_its_affinity(engine):
    affinity = sum(np.log(ANTIPORTER[k] / ANTIPORTER[int(str(k)[::-1])]) for k in (12, 23, 34, 45, 56, 61))
    found = ms.dissipation(machine(ANTIPORTER, 12, engine))
    assert found.entropy_production == pytest.approx(20.50836016406416 * affinity, rel=1e-9)
    assert found.peclet_bound == pytest.approx(affinity / (2 * np.pi), rel=1e-7)


@pytest.mark.parametrize("L", [2, 3, 1500])
def test_a_ring_near_equilibrium_reaches_the_bound(engine, L):
    ring = ms.models.ring(L, 100.0, engine=engine)
    found = ms.dissipation(ring)
    assert found.entropy_production == pytest.approx(L * np.log(1.01), rel=1e-8)
    assert 1 < found.peclet_bound / ms.Oscillator(ring).peclet < 1 + 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_irregular_networks_equal_a_sum_over_channels(engine, seed):
    network = dense.irregular(seed, engine=engine)
    source, target, _, winding, _ = dense.edges(network)
    channels = {}
    for *key, flux in zip(source, target, winding, network.gather(ms.stationary(network).flux), strict=True):
        channels[tuple(key)] = channels.get(tuple(key), 0) + flux
    expected = sum(flux * np.log(flux / channels[t, s, -turns]) for (s, t, turns), flux in channels.items())
    found = ms.dissipation(network)
    assert found.entropy_production == pytest.approx(expected)
    assert ms.Oscillator(network).peclet < found.peclet_bound


def test_one_way_transitions_are_infinite_and_noted(engine, caplog):
    found = ms.dissipation(ms.models.ring(5, engine=engine))
    assert (found.entropy_production, found.peclet_bound, found.one_way) == (np.inf, np.inf, 5)
    assert ("infinite" in caplog.text) == (engine.ranks.rank == 0)


def test_transient_states_and_detailed_balance_cost_nothing(engine):
    found = ms.dissipation(ms.Network.from_edges([0, 1, 2, 1], [1, 0, 0, 1], [1, 3, 2, 7], engine=engine))
    assert found.entropy_production == pytest.approx(0, abs=1e-25)
    assert (found.peclet_bound, found.one_way) == (None, 0)


def test_reactions_pair_with_their_own_reverses(engine):
    reactions = [
        ({}, {"X": 1}, 0.6),
        ({"X": 2}, {"X": 3}, 3),
        ({"X": 1}, {}, 2.95),
        ({"X": 3}, {"X": 2}, 0.6),
    ]
    network, x = ms.mass_action(reactions, {"X": 60}, 5, engine=engine), np.arange(61)
    ups, downs = [3 + 0 * x, 3 * x * (x - 1) / 5], [2.95 * x, 0.6 * x * (x - 1) * (x - 2) / 25]
    p = np.append(1, np.cumprod(sum(ups)[:-1] / sum(downs)[1:]))
    fluxes = [
        ((up * p)[:-1] / p.sum(), (down * p)[1:] / p.sum()) for up, down in zip(ups, downs, strict=True)
    ]
    expected = sum((a - b)[a > 0] @ np.log(a[a > 0] / b[a > 0]) for a, b in fluxes)
    assert ms.dissipation(network).entropy_production == pytest.approx(expected) and expected > 1


@pytest.mark.parametrize("suffix", ["csv", "mtx", "npz"])
def test_an_edge_table_names_the_channels(engine, common_path, suffix):
    text = "from,to,rate,channel\na,b,4,fuel\nb,a,1,fuel\na,b,1,leak\nb,a,4,leak\n"
    engine.ranks.on_root(lambda: (common_path / "given.csv").write_text(text))
    ms.write(ms.read(common_path / "given.csv", engine=engine), common_path / f"kept.{suffix}")
    network = ms.read(common_path / f"kept.{suffix}", engine=engine)
    assert ms.dissipation(network).entropy_production == pytest.approx(3 * np.log(4))
    assert ms.dissipation(network.replace(channel=None)).entropy_production == pytest.approx(0, abs=1e-14)
