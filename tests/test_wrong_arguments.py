"""Arguments of the wrong kind or order get an InputError that says what to pass; results print briefly."""

import networkx as nx
import numpy as np
import pytest

import markovsync as ms

RING = ms.models.ring(5)  # as many states as transitions, so that no shape gives a mistake away


@pytest.mark.parametrize(
    "call",
    [
        ms.stationary,
        ms.most_coherent_mode,
        ms.dissipation,
        ms.Oscillator,
        lambda network: ms.modes_near(network, 1.0),
        lambda network: ms.simulate(network, time=1),
    ],
)
def test_something_else_in_place_of_a_network(call):
    for wrong, advice in [
        ("motor.csv", "markovsync.read"),
        (nx.cycle_graph(3), "from_networkx"),
        (np.eye(3), "from_scipy"),
        (RING.to_pandas(), "from_edges"),
        (ms.Oscillator(RING), r"its \.network"),
        (ms.couple(RING, RING), r"its \.first"),
        (1.0, "comes first"),
    ]:
        with pytest.raises(ms.InputError, match=advice):
            call(wrong)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda clock: ms.Network("motor.csv"), "markovsync.read"),
        (lambda clock: ms.Network.from_edges([(0, 1), (1, 0)], [1.0, 2.0]), "two lists"),
        (lambda clock: ms.Oscillator(RING, ms.stationary(RING)), "not Stationary"),
        (lambda clock: ms.Oscillator(RING, ms.most_coherent_mode(RING)), "section_from_mode"),
        (lambda clock: ms.section_from_mode(ms.stationary(RING)), "most_coherent_mode"),
        (lambda clock: clock.response(clock.optimize(7), 7), r"\.protocol"),
        (lambda clock: clock.response(7), "omega is missing"),
        (lambda clock: clock.optimize(7, fixed=[(0, 1)]), "not pairs"),
        (lambda clock: clock.optimize(7, tied=[{(0, 1): 1, (1, 2): -1}]), "not pairs"),
        (lambda clock: clock.optimize(7, tied=3), "list of groups"),
    ],
)
def test_other_mix_ups(call, advice):
    with pytest.raises(ms.InputError, match=advice):
        call(ms.Oscillator(RING))


def test_a_frequency_in_place_of_the_drive_gets_a_note(caplog):
    ms.Oscillator(RING).response(omega=7)
    assert not caplog.text
    ms.Oscillator(RING).response(7, 0.1)
    assert "the drive is 7 on every transition" in caplog.text
    ms.simulate(RING, 7, 0.1, time=1, runs=8)
    assert "no effect without an amplitude" in caplog.text


def test_a_result_prints_on_one_line_and_names_its_arrays():
    curve = repr(ms.Oscillator(RING).response(omega=np.arange(1.0, 201)))
    assert curve.startswith("Response(omega=[1, 2, 3, 4, 5, 6, … (200 values)], linewidth=0, ")
    assert "\n" not in curve
    assert "probability=<array 5>" in repr(ms.stationary(RING))
    assert "right=<array 5×2>" in repr(ms.modes_near(RING, 7, 2))


@pytest.mark.parametrize(
    "call",
    [
        lambda clock, ragged: clock.response(omega=ragged),
        lambda clock, ragged: clock.response(ragged, 1.0),
        lambda clock, ragged: clock.driven(omega=ragged, amplitude=0.1),
        lambda clock, ragged: clock.driven(omega=1, amplitude=ragged),
        lambda clock, ragged: clock.optimize(7, cost=ragged),
        lambda clock, ragged: clock.optimize(7, fixed=ragged),
        lambda clock, ragged: clock.optimize(7, constraints=ragged),
        lambda clock, ragged: clock.optimize(7, tied=[ragged]),
        lambda clock, ragged: clock.optimize(7, tied=[dict(enumerate(ragged))]),
        lambda clock, ragged: RING.replace(cost=ragged),
        lambda clock, ragged: ms.Network.from_edges([0, 1], [1, 0], cost=ragged),
        lambda clock, ragged: ms.Network.from_edges([0, 1], [1, 0], ragged, states=2, distributed=True),
        lambda clock, ragged: ms.Network.from_scipy(ragged),
        lambda clock, ragged: ms.scaling(ragged, 1, 1),
        lambda clock, ragged: ms.theory.driven_ring(5, 0, ragged),
    ],
)
def test_a_ragged_list(call):
    with pytest.raises(ms.InputError):
        call(ms.Oscillator(RING), [[1], [1, 2]])
