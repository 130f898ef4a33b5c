"""Runs straight from the reactions, against the master equation and weak noise."""

import numpy as np
import pytest
from oscillators import brusselator, with_drift

import markovsync as ms

# Sixteen steps, so that the search for a reaction skips a group.
RING = {f"step{k}": ({f"S{k}": 1}, {f"S{(k + 1) % 16}": 1}, 1 + k % 3) for k in range(16)}
RING["back"] = ({"S1": 1}, {"S0": 1}, 0.5)


def agrees(result, exact, errors=4):
    assert abs(result.frequency - exact.frequency) < errors * result.frequency_error < 0.03 * exact.frequency
    assert abs(result.diffusion - exact.diffusion) < errors * result.diffusion_error < 0.5 * exact.diffusion


def test_a_section_counts_what_the_network_counts():
    model = ms.Reactions(RING, {"S0": 2})
    agrees(ms.simulate(model, "step0", time=200, runs=300), ms.Oscillator(model.network(), "step0"))


@pytest.mark.parametrize("linewidth", [0, 0.1])
def test_driving(linewidth):
    steps = {f"k{k}": ({f"S{k}": 1}, {f"S{(k + 1) % 3}": 1}, 1) for k in range(3)}
    model, drive = ms.Reactions(steps, {"S0": 1}), {f"k{k}": np.exp(2j * np.pi * k / 3) for k in range(3)}
    signal, clock = (
        {"omega": 0.5, "amplitude": 0.5, "linewidth": linewidth},
        ms.Oscillator(model.network(), "k0"),
    )
    result, exact = (
        ms.simulate(model, "k0", drive, time=200, runs=300, **signal),
        clock.driven(drive, **signal),
    )
    agrees(result, exact)
    assert abs(exact.frequency - clock.frequency) > 20 * result.frequency_error


def test_the_mode_the_means_and_the_spectrum_at_small_counts(caplog):
    result, network = ms.simulate(brusselator(8), time=200, runs=200), ms.models.brusselator(8)
    miss, error = result.eigenvalue - ms.clock_mode(network).eigenvalue, result.eigenvalue_error
    assert abs(miss.real) < 4 * error.real and abs(miss.imag) < 4 * error.imag and abs(error) < 0.05
    assert result.means["X"] == pytest.approx(8, rel=0.02) and "a matter of definition" in caplog.text
    exact = ms.power_spectrum(network, "Y", result.omega[::8]).values
    scores = (result.spectrum["Y"][::8] - exact) / result.spectrum_error["Y"][::8]
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.5
    assert list(result.to_pandas("spectrum")) == ["omega", "X", "Y", "X_error", "Y_error"]


def test_large_counts_give_weak_noise(caplog):
    model = brusselator(500)
    result = ms.simulate(model, time=60, runs=200, trajectories=1)
    assert not caplog.text
    agrees(result, ms.limit_cycle(model))
    path = result.trajectories[0]
    rises = np.count_nonzero(np.diff(1 * (path.state[:, 0] > 1000)) > 0)
    assert abs(path.turns[-1] - rises) <= 1 and path.time[-1] == pytest.approx(result.time)


def test_spikes_within_a_turn_do_not_count():
    def drift(x, y, u, v):
        slow, fast, loud = 1 - x * x - y * y, 3 * x - u * u - v * v, 0.5
        return slow * x - y, slow * y + x, fast * u - 9 * v + loud, fast * v + 9 * u

    result = ms.simulate(with_drift(drift, (1, 0, 1, 0), volume=600, traffic=12, centre=3), time=50, runs=8)
    assert result.frequency == pytest.approx(1, abs=0.05)


def test_extinction_gets_a_note(caplog):
    steps = [
        ({"X": 1}, {"X": 2}, 1),
        ({"X": 1, "Y": 1}, {"Y": 2}, 1),
        ({"Y": 1}, {}, 1),
        ({"X": 2}, {"X": 1}, 0.1),
    ]
    ms.simulate(ms.Reactions(steps, {"X": 40, "Y": 40}, 40), "k2", time=200, runs=30)
    assert "has died out" in caplog.text


def test_a_seed_gives_the_same_runs_on_any_ranks(engine, common_path):
    ours, alone = (
        ms.simulate(brusselator(20, each), time=60, runs=9, seed=3, trajectories=2)
        for each in (engine, "scipy")
    )
    assert (ours.frequency, ours.diffusion, ours.jumps) == (alone.frequency, alone.diffusion, alone.jumps)
    ms.write_result(ours, common_path)
    saved = ms.read_result(common_path)
    assert saved["eigenvalue_error"] == ours.eigenvalue_error
    np.testing.assert_array_equal(saved.table("simulated_spectrum")["X"], ours.spectrum["X"])
    assert list(saved.table("trajectories")) == ["run", "time", "turns", "X", "Y"]


@pytest.mark.parametrize(
    ("steps", "asked", "message"),
    [
        ([({}, {"X": 1}, lambda X: 2.5 - X)], {}, "has the rate -0.5 at X = 3"),
        (
            [({}, {"X": 1}, 5), ({"X": 1}, {"Y": 1}, 1), ({"Y": 1}, {"X": 1}, 1), ({"X": 1}, {}, 1)],
            {},
            "no oscillation",
        ),
        ([({}, {"X": 1}, 1)], {"section": "k1"}, "no action or reaction 'k1'"),
        ([({}, {"X": 1}, 1)], {"start": 3}, "start must map"),
        ([({}, {"X": 1}, 1)], {"drive": "k0", "omega": 1, "amplitude": 0.6}, "beyond the amplitude 0.5"),
    ],
)
def test_refusals(engine, steps, asked, message):
    with pytest.raises(ms.InputError, match=message):
        ms.simulate(ms.Reactions(steps, engine=engine), time=200, runs=4, **asked)
