"""Reaction networks from a start, against a plain search and against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats

import markovsync as ms
from markovsync.reactions import exploration, growth, sizing

CYCLE = {
    "bind": ({"S": 1, "K": 1}, {"SK": 1}, 2.0),
    "unbind": ({"SK": 1}, {"S": 1, "K": 1}, 1.0),
    "phosphorylate": ({"SK": 1}, {"P": 1, "K": 1}, 3.0),
    "dephosphorylate": ({"P": 1}, {"S": 1}, 0.5),
}
ARRIVALS = [({}, {"X": 1}, 30.0), ({"X": 1}, {}, 1.0)]


def searched(reactions, start, box):
    """(counts, counts, rate) of every transition, by a search in plain Python."""
    seen, waiting, found = set(), [tuple(start.values())], []
    while waiting:
        if (state := waiting.pop()) not in seen:
            seen.add(state)
            counts = dict(zip(start, state, strict=True))
            for taken, made, law in reactions:
                after = {name: n - taken.get(name, 0) + made.get(name, 0) for name, n in counts.items()}
                able = all(counts[name] >= n for name, n in taken.items())
                if able and law(counts) > 0 and all(after[name] <= most for name, most in box.items()):
                    found.append((*state, *after.values(), law(counts)))
                    waiting.append(tuple(after.values()))
    return sorted(found)


@pytest.mark.parametrize("seed", range(6))
def test_random_schemes_reach_what_a_plain_search_reaches(engine, seed, monkeypatch):
    monkeypatch.setattr(exploration, "_PADDED", 50)
    monkeypatch.setattr(exploration, "_WIDEST", 30)
    monkeypatch.setattr(exploration, "_SHIFTS", {3: 1})
    rng, box, start = (
        np.random.default_rng(seed),
        {"A": 12, "B": 300 if seed else 9, "C": 5},
        {"A": 3, "B": 2, "C": 2},
    )

    def reaction(k):
        taken, made = (dict(zip(box, rng.integers(most, size=3).tolist(), strict=True)) for most in (2, 3))
        return taken, made, lambda n: (1 + k) * ((n["A"] + k * n["B"]) % 5 > 0) * np.maximum(40 - n["B"], 0)

    reactions = [*map(reaction, range(5)), ({"A": 1}, {}, lambda n: n["A"])]
    network = ms.mass_action(reactions, box, start=start, engine=engine)
    ends = [network.counts(side).values() for side in (network.source, network.target)]
    rows = network.gather(np.column_stack([*ends[0], *ends[1], network.rate]))
    assert sorted(map(tuple, rows)) == searched(reactions, start, box)
    states = network.gather(np.column_stack(list(network.observables.values()))).tolist()
    assert states == sorted(states) and len(states) > 20


def test_a_conserved_total_needs_no_box(engine):
    network = ms.mass_action(CYCLE, start={"S": 8, "K": 2}, engine=engine)
    table = ms.stationary(network).to_pandas()
    assert (network.states, network.box, network.edge_probability) == (24, {}, 0)
    assert list(table) == ["probability", "S", "K", "SK", "P"] and (table.S + table.SK + table.P == 8).all()
    turnover = 3 * table.probability @ table.SK
    assert ms.Oscillator(network, "phosphorylate").frequency == pytest.approx(2 * np.pi * turnover)
    assert ms.Oscillator(network, "-unbind").frequency == pytest.approx(2 * np.pi * turnover)


def test_a_box_grows_until_its_edge_is_empty(engine, caplog):
    bursts = [({}, {"X": 12}, 1.0), ({"X": 1}, {}, 1.0)]
    network = ms.mass_action(bursts, start={}, engine=engine)
    moments = ms.evolve(network, 100)
    assert (moments.means["X"], moments.deviations["X"] ** 2) == pytest.approx((12, 78), rel=1e-6)
    assert network.edge_probability < 1e-8 and (engine.ranks.rank or "took the box X ≤" in caplog.text)
    grown = ms.mass_action(ARRIVALS, {"X": 5}, grow=1e-14, engine=engine)
    law = stats.poisson.pmf(np.arange(grown.states), 30)
    assert law[-1] < 1e-14 and grown.gather(ms.stationary(grown).probability) == pytest.approx(law)


def test_a_population_that_dies_out_gets_room_for_its_excursions(engine):
    network = ms.mass_action([({"X": 1}, {"X": 2}, 0.9), ({"X": 1}, {}, 1.0)], start={"X": 5}, engine=engine)
    assert ms.evolve(network, 20).means["X"] == pytest.approx(5 * np.exp(-2), rel=1e-6)


def test_the_edge_is_watched_on_the_way(caplog):
    network = ms.mass_action([({"X": 1}, {"X": 2}, 0.9), ({"X": 1}, {}, 1.0)], {"X": 9}, start={"X": 5})
    assert network.edge_probability == 0 and not caplog.text
    ms.evolve(network, [1, 1000])
    ms.first_passage(network, "X=0")
    assert "at t = 1: enlarge the box" in caplog.text and "on the way: enlarge the box" in caplog.text


def test_the_limit_is_taken_from_the_networks_own_start(engine):
    contest = [({"A": 1, "B": 1}, {name: 2}, 1.0) for name in "AB"]
    table = ms.stationary(ms.mass_action(contest, start={"A": 3, "B": 7}, engine=engine)).to_pandas()
    assert table.set_index("A").probability[[0, 10]].tolist() == pytest.approx([0.7, 0.3])


@pytest.mark.parametrize(
    "law",
    [
        lambda X: 9 / (1 + X**2),
        lambda n: 9 / (1 + n["X"] ** 2),
        lambda **counts: 9 / (1 + counts["X"] ** 2),
        lambda X, height=9: height if X == 0 else height / (1 + X * X),
        lambda X: (9 / (1 + np.arange(11) ** 2))[X],
    ],
)
def test_ways_to_write_a_rate(law):
    network = ms.mass_action([({}, {"X": 1}, law), ARRIVALS[1]], {"X": 10}, start={})
    assert network.rate[network.reaction == 0] == pytest.approx(9 / (1 + np.arange(10) ** 2))


def test_a_network_survives_pickling_and_a_species_may_have_any_name():
    network = ms.mass_action([({}, {"probability": 1}, 1), ({"probability": 1}, {}, 1)], start={})
    table = ms.stationary(pickle.loads(pickle.dumps(network.largest_component()))).to_pandas()
    assert table.probability @ table.probability_count == pytest.approx(1)


@pytest.mark.parametrize(
    ("reactions", "arguments", "cause"),
    [
        ([*ARRIVALS, ({"X": 1}, {"X": 1, "waste": 1}, 1)], {"start": {}}, "the species waste grows"),
        ([({"X": 1}, {"X": 2}, 1), ({"X": 1}, {}, 1)], {"start": {"X": 3}}, "the species X grows"),
        ([({}, {"X": 1}, lambda X: 2.5 - X)], {"box": {"X": 9}, "start": {}}, "rate -0.5 at X = 3"),
        ([({}, {"X": 1}, lambda n: n["Y"])], {"box": {"X": 9}}, "KeyError.*the species are X"),
        ([({}, {"X": 1}, lambda a, b: 1)], {"box": {"X": 9}}, "by their names"),
        ([({}, {"X": 1}, lambda X: "fast")], {"box": {"X": 9}}, "real number"),
        (ARRIVALS, {"start": {"Y": 1}}, "no reaction involves 'Y'"),
        (ARRIVALS, {"start": {"X": 9}, "box": {"X": 5}}, "the box ends at 5"),
        (ARRIVALS, {"start": {"X": -1}}, "at least 0"),
        (ARRIVALS, {"grow": 3}, "grow must be"),
        (CYCLE, {"start": {"S": 3}}, "no reaction can happen"),
    ],
)
def test_bad_schemes(engine, monkeypatch, reactions, arguments, cause):
    monkeypatch.setattr(sizing, "_DEAR", 2000)
    with pytest.raises(ms.InputError, match=cause):
        ms.mass_action(reactions, **arguments, engine=engine)


def test_too_many_states_are_refused_by_name(engine, monkeypatch):
    monkeypatch.setattr(growth, "memory_share", lambda ranks: 1e6)
    with pytest.raises(ms.InputError, match=r"do not fit in memory: the counts reach S = 5000, K = 30"):
        ms.mass_action(CYCLE, start={"S": 5000, "K": 30}, engine=engine)
