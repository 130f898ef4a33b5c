"""Which mode is the clock, and the notes on numbers that would mislead without one."""

import json

import families
import hard_networks
import numpy as np
import pytest
import reference
import samples
from scipy import linalg

import markovsync as ms
from markovsync.cli import main
from markovsync.response import clock_of, oscillator_of


def cycle(rates):
    state = np.arange(len(rates))
    return samples.Sample(len(rates), state, np.roll(state, -1), np.asarray(rates, dtype=float))


def waiting_ring(states, wait):
    """Its one slow step takes `wait` times as long as all the others."""
    return cycle([1 / (wait * (states - 1)), *np.ones(states - 1)])


def with_links(sample, source, target, rate):
    source, target = np.r_[sample.source, source], np.r_[sample.target, target]
    return samples.Sample(source.max() + 1, source, target, np.r_[sample.rate, rate])


def beside(first, second):
    """Two chains that know nothing of each other."""
    chains = (
        hard_networks.Chain("", each.network().to_scipy(source="rows"), np.zeros(1))
        for each in (first, second)
    )
    links = hard_networks.product(*chains).rates.tocoo()
    moves = links.row != links.col
    return samples.Sample(links.shape[0], links.row[moves], links.col[moves], links.data[moves])


def rarely_entered_cycle():
    """A ring of 6 states, and one of 15 that holds the chain for a thousandth of the time."""
    inner = 6 + np.arange(15)
    return with_links(cycle(np.ones(6)), [*inner, 0, 6], [*np.roll(inner, -1), 6, 0], [*[9] * 15, 2e-4, 0.5])


def slowest_oscillation(sample):
    return min(reference.by_ratio(sample), key=abs)


def test_presence_and_the_left_vector_agree_with_lapack(engine):
    sample = samples.ring_with_shortcuts(70, 0.3, 4, decades=1)
    network = sample.network(engine)
    mode, (values, lefts, _) = ms.clock_mode(network), linalg.eig(sample.matrix(), left=True)
    left, p = lefts[:, abs(values - mode.eigenvalue).argmin()], reference.stationary(sample)
    assert network.gather(mode.left) == pytest.approx(
        left / np.vdot(network.gather(mode.right), left), abs=1e-7
    )
    assert mode.presence == pytest.approx((p @ abs(left) ** 2) ** 2 / (p @ abs(left) ** 4))
    assert mode.cycles == pytest.approx(reference.largest_ratio(sample) / (2 * np.pi))


def test_a_uniform_ring_is_always_present_and_has_its_period():
    network = ms.models.ring(9, 0.2)
    assert ms.clock_mode(network).presence == pytest.approx(1)
    assert ms.Oscillator(network.replace(winding=None)).period == pytest.approx(1)
    assert ms.Oscillator(network, -2 * network.winding).period == pytest.approx(0.5)
    assert ms.Oscillator(network, 0).period == np.inf


@pytest.mark.parametrize(("states", "wait"), [(16, 10), (35, 1.2), (120, 0.5), (150, 4), (280, 1.5)])
def test_a_ring_with_a_slow_step_turns_once_in_each_round(states, wait, caplog):
    sample = waiting_ring(states, wait)
    assert reference.by_ratio(sample)[0].imag < 1.5 * slowest_oscillation(sample).imag
    clock, steps = ms.Oscillator(sample.network()), 1 / sample.rate
    assert clock.period == pytest.approx(steps.sum())
    assert clock.peclet == pytest.approx(steps.sum() ** 2 / (np.pi * steps @ steps))
    assert caplog.text.count("is an overtone") == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_the_fundamental_is_found_in_any_order_and_unit_of_time(engine, method, seed):
    """Some bursts are cut short, so that no two sections count quite the same turns."""
    rng = np.random.default_rng(seed)
    states = int(rng.integers(60, 90))
    ring = cycle(np.r_[rng.uniform(0.4, 0.8) / states, rng.uniform(0.7, 1.4, states - 1)])
    sample = with_links(ring, np.arange(1, states), np.zeros(states - 1, int), [0.2 / states] * (states - 1))
    expected, unit = slowest_oscillation(sample), 10 ** rng.uniform(-9, 9)
    assert reference.by_ratio(sample)[0].imag < 1.5 * expected.imag
    mode = ms.clock_mode(sample.shuffled(seed).rescaled(unit).network(engine), method=method)
    assert mode.eigenvalue / unit == pytest.approx(expected)


def test_the_brusselators_bursts_are_not_counted_twice(caplog):
    network = ms.models.brusselator(3, size=70)
    best, clock = ms.most_coherent_mode(network), ms.clock_mode(network)
    assert best.ratio > clock.ratio and best.eigenvalue.imag < 2 * clock.eigenvalue.imag
    assert clock_of(best, clock) is clock and caplog.text.count("is an overtone") == 1
    # The model's own section is a line from the fixed point.
    assert oscillator_of(clock).frequency == pytest.approx(ms.Oscillator(network).frequency, rel=0.2)


@pytest.mark.parametrize("faster", [cycle([7.0] * 14), waiting_ring(14, 0.6).rescaled(30)])
def test_an_unrelated_slower_ring_is_no_fundamental(faster, caplog):
    mode = ms.clock_mode(beside(faster, cycle([0.05] * 4)).shuffled(0).network())
    assert mode.eigenvalue == pytest.approx(reference.by_ratio(faster)[0]) and not caplog.text


def test_the_fundamental_is_found_beside_an_unrelated_ring():
    ring = waiting_ring(40, 1.5)
    mode = ms.clock_mode(beside(ring, cycle([0.01] * 3)).network())
    assert mode.eigenvalue == pytest.approx(slowest_oscillation(ring))


def test_on_rings_with_shortcuts_the_clock_is_the_most_coherent_mode(caplog):
    # The first ones have slower modes whose sections are closely correlated with the best one's.
    rings = [(58, 9, 717), (56, 22, 564), (70, 38, 663), (107, 2, 138), (184, 9, 1216), (202, 9, 1419)]
    for states, links, seed in rings + [(60 + 4 * seed, round(1.35**seed), seed) for seed in range(20)]:
        network = ms.models.shortcuts(states, links / states, seed)
        sample = samples.Sample(states, network.source, network.target, network.rate)
        clock = ms.clock_mode(network)
        assert clock.ratio == pytest.approx(reference.largest_ratio(sample))
        assert clock_of(ms.most_coherent_mode(network), clock) is clock
    assert not caplog.text


def test_a_cycle_that_is_hardly_shown_is_not_the_clock(engine, caplog):
    network = rarely_entered_cycle().shuffled(1).network(engine)
    best, clock = ms.most_coherent_mode(network), ms.clock_mode(network)
    assert best.ratio > 4 and best.presence < 0.002
    assert clock.ratio == pytest.approx(3**0.5, rel=1e-3) and clock_of(best, clock) is clock
    assert caplog.text.count("hardly shows") == (engine.ranks.rank == 0)
    assert ms.Oscillator(network).period == pytest.approx(6, rel=0.01)


def test_the_proof_may_bring_a_better_clock(caplog):
    slow = cycle([0.01] * 4)
    network = beside(cycle([5.0] * 8), slow).network()
    known, best = ms.clock_mode(network, max_decay=0.1), ms.most_coherent_mode(network)
    assert known.ratio == pytest.approx(1) and clock_of(best, known) is best and clock_of(best, None) is best
    assert not caplog.text
    ring = waiting_ring(40, 1.5)
    network = beside(ring, slow.rescaled(0.1)).network()
    clock = clock_of(ms.most_coherent_mode(network), ms.clock_mode(network, max_decay=0.01))
    assert clock.eigenvalue == pytest.approx(slowest_oscillation(ring))
    assert caplog.text.count("is an overtone") == 1


def test_without_a_clock_there_is_no_default_section(engine):
    balanced = samples.reversible(20, 0)[0].network(engine)
    # The three fast states ring, but the chain is nearly always in the fourth.
    asleep = with_links(cycle([1, 1, 1]), [0, 3], [3, 0], [0.1, 1e-5]).network(engine)
    assert ms.most_coherent_mode(asleep).ratio > 0.5
    for network, reason in ((balanced, "detailed balance"), (asleep, "hardly shows.*most_coherent_mode")):
        assert ms.clock_mode(network) is None
        with pytest.raises(ms.InputError, match=reason):
            ms.Oscillator(network)
    with pytest.raises(ms.InputError, match="no clock"):
        ms.section_from_mode(ms.clock_mode(asleep))


def test_a_mode_at_the_edge_of_a_box_is_no_clock(caplog):
    network = samples.of_family("queues", 400).network()
    best = ms.most_coherent_mode(network)
    assert best.ratio > 0.3 and best.presence < 1e-3
    assert clock_of(best, ms.clock_mode(network)) is None and "has found no clock" in caplog.text


def test_a_clock_with_a_heavy_tail_is_shown():
    """The reversed chain rings mostly in the rare states, which says nothing about the chain itself."""
    network = ms.models.brusselator(volume=1.5)
    clock = ms.clock_mode(network)
    assert clock.ratio == pytest.approx(ms.most_coherent_mode(network).ratio) and clock.presence > 0.5


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_a_cycle_that_drains_away_is_no_clock(engine, method):
    sample = with_links(cycle(np.ones(9)), [0, 9, 10], [9, 10, 9], [0.01, 1, 1])
    assert ms.most_coherent_mode(sample.network(engine), method=method).presence == 0
    assert ms.clock_mode(sample.network(engine), method=method) is None


def test_the_left_vector_of_a_mode_in_a_crowd_needs_no_lu():
    network = ms.Network.from_scipy(families.rates("two_way_graph", 15_000), source="rows")
    mode = ms.clock_mode(network, method="iterative")
    generator = network.to_scipy()
    assert abs(generator.T @ mode.left.conj() - mode.eigenvalue * mode.left.conj()).max() < 1e-8


def test_a_section_that_contradicts_its_mode_gets_a_note(caplog):
    """The ring turns only while the chain is in it, which is a twentieth of the time."""
    network = with_links(cycle(np.ones(8)), [0, 8], [8, 0], [0.02, 0.02 / 152]).network()
    assert ms.Oscillator(network).period == pytest.approx(20 * 8, rel=0.03)
    assert caplog.text.count("but its mode at") == 1
    caplog.clear()
    ms.Oscillator(cycle(np.ones(8)).network())
    assert "but its mode at" not in caplog.text


def test_commands_and_sweeps_follow_the_clock(tmp_path, capsys):
    sample, path = waiting_ring(40, 1.5), str(tmp_path / "ring.csv")
    frequency = 2 * np.pi / (1 / sample.rate).sum()
    ms.write(sample.network().replace(drive=sample.rate), path)
    assert main(["simulate", path, "--time", "2000", "--runs", "20", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["frequency"] == pytest.approx(frequency, rel=0.15)
    assert main(["phase-response", path]) == 0 and "is an overtone" in capsys.readouterr().err

    def model(wait, engine):
        return waiting_ring(40, wait).network(engine)

    point = ms.sweep(model, "wait", [1.5], ["ratio", "frequency"], workers=1).points.iloc[0]
    assert (point.ratio, point.frequency) == pytest.approx((reference.largest_ratio(sample), frequency))


def test_a_short_cycle_is_named_with_the_way_to_a_wider_mode(engine, caplog):
    bulk, cycle = samples.torus(40, [1, 1, 0.7, 0.7]), 1600 + np.arange(14)
    ends = (
        np.concatenate([bulk.source, cycle, [0, 1600]]),
        np.concatenate([bulk.target, np.roll(cycle, -1), [1600, 0]]),
    )
    rates = np.concatenate([bulk.rate, np.ones(14), [1e-3, 1e-3]])
    network = samples.Sample(1614, *ends, rates).network(engine)
    mode = ms.most_coherent_mode(network)
    assert mode.participation == pytest.approx(14, rel=0.01)
    assert engine.ranks.rank or "one short cycle" in caplog.text
    modes = ms.coherent_modes(network, 4)
    wide = int(np.argmax(modes.participation > 1000))
    assert wide and network.gather(ms.section_from_mode(modes, wide))[: len(bulk.rate)].any()


def test_analyze_tells_the_best_protocol_from_the_networks_own_drive(capsys):
    assert main(["analyze", "ring:L=6,gamma=0.1"]) == 0
    printed, notes = capsys.readouterr()
    lines = {line.split()[0]: line for line in printed.splitlines() if line}
    assert "best protocol" in lines["value"] and "own drive" in lines["slope"] and "`value`" in notes
    assert main(["coherence", "ring:L=6", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["participation"] == pytest.approx(6)


def tail(states):
    """Its probability falls by a decade with each state."""
    state = np.arange(states - 1)
    rate = np.repeat([0.1, 1], states - 1)
    return samples.Sample(states, np.r_[state, state + 1], np.r_[state + 1, state], rate)


def test_the_clock_is_sought_among_the_visited_states(engine):
    network = beside(cycle(np.ones(7)), tail(90)).network(engine)
    mode = ms.clock_mode(network, method="sparse")
    assert "visited states" in mode.method and mode.presence == pytest.approx(1)
    assert mode.eigenvalue == pytest.approx(np.exp(-2j * np.pi / 7) - 1, rel=1e-9) and mode.residual < 1e-9
    # The states that are too faint to have a phase hold 1e-9 of the flux.
    assert ms.Oscillator(network, method="sparse").period == pytest.approx(7, rel=1e-8)


def test_a_cycle_that_is_never_visited_is_no_clock(engine):
    far = 89 + np.arange(9)
    network = with_links(tail(90), far, np.roll(far, -1), np.full(9, 30.0)).network(engine)
    assert ms.clock_mode(network, method="sparse") is None
    assert ms.most_coherent_mode(network).ratio > 2


def test_a_cycle_through_rare_states_is_kept():
    """Each of its slow steps passes a state of probability 1e-10."""
    ring = cycle(np.tile([1e-10, 1], 5))
    mode = ms.clock_mode(beside(ring, tail(90)).network(), method="sparse")
    assert mode.ratio == pytest.approx(1 / np.tan(np.pi / 5), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "sparse", "iterative"])
def test_errors_of_a_left_vector_give_a_rare_cycle_no_presence(method):
    """The cycle is entered from the end of a tail, which the other states outnumber."""
    far = 49 + np.arange(9)
    rare = with_links(tail(50), far, np.roll(far, -1), np.full(9, 30.0))
    inner = 58 + np.arange(5)
    network = with_links(rare, [*inner, 0, 58], [*np.roll(inner, -1), 58, 0], [*[2] * 5, 1, 0.1]).network()
    assert ms.most_coherent_mode(network, method=method).presence < 1e-20
    dense = ms.clock_mode(network, method="dense")
    assert abs(dense.eigenvalue) < 4 and dense.presence > 0.5
    assert ms.clock_mode(network, method=method).eigenvalue == pytest.approx(dense.eigenvalue, rel=1e-8)


def test_a_few_unseen_modes_do_not_hide_the_clock_beside_them():
    inner = 16 + np.arange(60)
    links = [*inner, 0, 16], [*np.roll(inner, -1), 16, 0], [*[1] * 60, 1e-9, 0.01]
    mode = ms.clock_mode(with_links(cycle(np.ones(16)), *links).network(), method="sparse")
    assert mode.ratio == pytest.approx(1 / np.tan(np.pi / 16), rel=1e-6)


# LAPACK's largest ratio, and its largest among the modes of presence 0.01 or more.
@pytest.mark.parametrize(
    ("name", "seed", "largest", "shown"),
    [
        ("hubs", 36, 0.6281683355, 0.6066601085),
        ("hubs", 70, 0.7252742160, 0.7056220521),
        ("hubs", 91, 0.7814603411, 0.7814603411),
        ("stiff_graph", 54, 0.5195065773, 0.5195065773),
    ],
)
def test_the_crowds_of_a_random_graph_hide_neither_its_best_mode_nor_the_proof(
    caplog, name, seed, largest, shown
):
    network = ms.Network.from_scipy(families.rates(name, 3000, seed), source="rows")
    with families.as_if_large(name):
        clock = ms.clock_mode(network, method="iterative")
        best = ms.most_coherent_mode(network, method="iterative")
    assert best.is_global and best.ratio == pytest.approx(largest, rel=1e-8)
    if clock is None:
        assert shown < largest and "so one may lie there" in caplog.text
    else:
        assert clock.ratio == pytest.approx(shown, rel=1e-8)
