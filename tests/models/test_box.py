"""The box finds the wells that hold the probability, is no larger than needed, and says when it cuts."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import markovsync as ms
from markovsync.cli import main
from markovsync.reactions import growth


def decay(name):
    return {name: 1}, {}, 1.0


def two_wells(low, barrier, high):
    """Schlögl's reactions, whose rate equation has these three fixed points."""
    return [
        ({}, {"X": 1}, low * barrier * high),
        ({"X": 1}, {}, low * barrier + low * high + barrier * high),
        ({"X": 2}, {"X": 3}, low + barrier + high),
        ({"X": 3}, {"X": 2}, 1),
    ]


def exact_mean(reactions, most):
    x, (feed, drain, grow, shrink) = np.arange(most + 1.0), (constant for *_, constant in reactions)
    up, down = feed + grow * x * (x - 1), drain * x + shrink * x * (x - 1) * (x - 2)
    return special.softmax(np.append(0, np.cumsum(np.log(up[:-1] / down[1:])))) @ x


def means(network):
    p = ms.stationary(network).probability
    return {name: network.gather(p * values).sum() for name, values in network.observables.items()}


def cramped(engine):
    """The edge holds 0.4 of the probability, and the states turn."""
    cycle = [({}, {"A": 1}, 9.0), ({"A": 1}, {"B": 1}, 1.0), decay("B")]
    return ms.mass_action(cycle, {"A": 5, "B": 4}, start={}, engine=engine).replace(winding="k1")


@pytest.mark.parametrize("points", [(8, 90, 420), (6, 700, 6000), (12, 300, 400)])
def test_the_deeper_well_is_found_and_an_empty_one_is_left_out(engine, points):
    network = ms.mass_action(reactions := two_wells(*points), start={}, engine=engine)
    mean = exact_mean(reactions, 2 * points[-1])
    assert means(network)["X"] == pytest.approx(mean, rel=1e-6)
    assert 1e-13 < network.edge_probability < 1e-8 and network.states < 1.5 * mean + 50


def test_a_well_that_needs_two_species_at_once(engine):
    def helped(by):
        return lambda n: 1 + 70 * n[by] ** 12 / (26.0**12 + n[by] ** 12)

    reactions = [({}, {"A": 1}, helped("B")), decay("A"), ({}, {"B": 1}, helped("A")), decay("B")]
    whole = ms.mass_action(reactions, {"A": 135, "B": 135}, engine=engine)
    assert means(ms.mass_action(reactions, start={}, engine=engine)) == pytest.approx(means(whole), rel=1e-6)


def test_a_well_that_only_noise_makes(engine):
    """The mean of the gene's two states has one fixed point, but once on, the gene stays on."""
    reactions = [
        ({"off": 1}, {"on": 1}, 1e-12),
        ({"on": 1}, {"off": 1}, lambda P: 1e3 * np.exp(-P / 4)),
        ({"off": 1}, {"off": 1, "P": 1}, 4.0),
        ({"on": 1}, {"on": 1, "P": 1}, 280.0),
        decay("P"),
    ]
    assert means(ms.mass_action(reactions, start={"off": 1}, engine=engine))["P"] == pytest.approx(
        280, rel=1e-5
    )


def test_a_box_is_trimmed_to_its_tolerance(engine):
    """The count is binomial, far narrower than the Poisson law of the first guess."""
    reactions = [({}, {"X": 1}, lambda X: 4 * np.maximum(2000 - X, 0)), decay("X")]
    network = ms.mass_action(reactions, start={}, engine=engine)
    assert stats.binom.isf(1e-8, 2000, 0.8) <= network.box["X"] <= stats.binom.isf(1e-11, 2000, 0.8)
    heavy = ms.mass_action([({}, {"X": 1}, 0.5), ({"X": 1}, {}, lambda X: X**3)], start={}, engine=engine)
    assert 1e-13 < heavy.edge_probability < 1e-8


def test_trimming_leaves_room_for_the_way_from_the_start(engine, caplog):
    reactions = [({"S": 1}, {"X": 15}, 4.0), ({}, {"X": 1}, 2.0), decay("X")]
    network, t = ms.mass_action(reactions, start={"S": 8}, engine=engine), np.array([0.3, 0.6, 2])
    exact = 2 * (1 - np.exp(-t)) + 160 * (np.exp(-t) - np.exp(-4 * t))
    assert ms.evolve(network, t).means["X"] == pytest.approx(exact, rel=1e-7)
    assert "enlarge the box" not in caplog.text


@pytest.mark.parametrize(
    "birth", [lambda X: 15 * (1 - X / 120.5), lambda X: (400 - X) ** 2 / 1e4], ids=["negative", "rising"]
)
def test_what_a_law_does_where_the_chain_never_comes_is_no_obstacle(engine, birth):
    network = ms.mass_action([({}, {"X": 1}, birth), decay("X")], start={}, engine=engine)
    law = np.cumprod(np.append(1, birth(np.arange(99.0)) / np.arange(1, 100)))
    assert means(network)["X"] == pytest.approx(law @ np.arange(100) / law.sum()) and network.states < 60


@pytest.mark.parametrize(
    ("reactions", "cause"),
    [
        (two_wells(7, 1e4, 3e6), r"another attractor, out to X = (300|299)\d{4},.*memory.*--box X=2\d "),
        ([({}, {"X": 1}, 7), decay("X"), ({"X": 2}, {"X": 3}, 2e-3)], "no stationary state.*--box X=2"),
        ([({}, {"X": 1}, 3e14), decay("X")], r"reaches 3e\+14 molecules.*units"),
        ([({}, {"X": 1}, 3), ({"X": 1}, {}, lambda X: X / (1 + X))], r"still rises(?!.*waste)"),
    ],
)
def test_refusals_name_their_cause(engine, monkeypatch, reactions, cause):
    monkeypatch.setattr(growth, "memory_share", lambda ranks: 3e7)
    with pytest.raises(ms.InputError, match=cause):
        ms.mass_action(reactions, start={}, engine=engine)


@pytest.mark.parametrize("start", [{}, None])
def test_a_given_box_that_hides_a_well_gets_a_note(engine, caplog, start):
    network = ms.mass_action(two_wells(8, 90, 420), {"X": 55}, start=start, engine=engine)
    assert network.edge_probability < 1e-8
    ms.stationary(network)
    assert caplog.text.count("an attractor outside the box, out to X = 42") == (engine.ranks.rank == 0)


def test_a_given_box_with_a_lambda_survives_pickling(caplog):
    network = ms.mass_action([({}, {"X": 1}, lambda X: 3 + 200 * (X > 50)), decay("X")], {"X": 30})
    ms.stationary(pickle.loads(pickle.dumps(network)))
    assert "out to X = 203" in caplog.text


CALLS = {
    "stationary": ms.stationary,
    "from a start": lambda network: ms.stationary(network, start={"A": 1}),
    "dissipation": ms.dissipation,
    "most_coherent_mode": ms.most_coherent_mode,
    "coherent_modes": lambda network: ms.coherent_modes(network, 2),
    "clock_mode": ms.clock_mode,
    "modes_near": lambda network: ms.modes_near(network, 1, 2),
    "Oscillator": lambda network: ms.Oscillator(network).frequency,
    "autocorrelation": lambda network: ms.autocorrelation(network, "A", [1.0]),
    "power_spectrum": lambda network: ms.power_spectrum(network, "A", [1.0]),
    "susceptibility": lambda network: ms.susceptibility(network, "A", [1.0], drive="k0"),
    "committor": lambda network: ms.committor(network, "A=0", "A=4"),
    "simulate": lambda network: ms.simulate(network, runs=4, time=2),
    "largest_component": lambda network: ms.stationary(network.largest_component()),
}


@pytest.mark.parametrize("call", CALLS)
def test_every_call_says_once_that_the_box_cuts(engine, caplog, call):
    network = cramped(engine)
    CALLS[call](network)
    assert caplog.text.count("enlarge the box") == (engine.ranks.rank == 0)
    ms.stationary(network, method="lu")
    ms.modes_near(network.replace(winding="k2"), 1, 1)
    assert network.edge_probability > 0.3
    assert caplog.text.count("enlarge the box") == (engine.ranks.rank == 0)


def test_a_short_evolution_is_not_judged_by_the_stationary_edge(engine, caplog):
    assert ms.evolve(cramped(engine), 1e-3).means["A"] == pytest.approx(9e-3, rel=1e-3) and not caplog.text


def test_write_says_that_the_box_cuts(engine, common_path, caplog):
    ms.write(cramped(engine), common_path / "cramped.npz")
    assert caplog.text.count("enlarge the box") == (engine.ranks.rank == 0)


def test_convert_says_that_the_box_cuts(tmp_path, caplog):
    assert main(["convert", "brusselator:volume=2,size=10", str(tmp_path / "small.csv")]) == 0
    assert caplog.text.count("enlarge the box") == 1
