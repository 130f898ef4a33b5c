"""The closed forms, the ring and the driven rate equations agree."""

import numpy as np
import pytest
from oscillators import brusselator
from scipy.integrate import odeint

import markovsync as ms

DRIVE = {"a": 1, "b": 0.3j}


@pytest.fixture(scope="module")
def cycle():
    return ms.limit_cycle(brusselator(300))


def test_the_ring_is_the_phase_model(engine):
    cycle = ms.limit_cycle(brusselator(300, engine))
    clock = ms.Oscillator(ring := ms.phase_ring(cycle))
    assert (clock.frequency, clock.diffusion) == pytest.approx((cycle.frequency, cycle.diffusion), rel=1e-7)
    omega = cycle.frequency * np.array([0.97, 1, 1.02, 2.05])
    ours, theirs = (each.response(DRIVE, omega, linewidth=0.005) for each in (cycle, clock))
    for name in ("frequency_shift", "slope", "diffusion_shift", "peclet_shift"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=5e-3)
    mean = ring.gather(ring.observables["X"]) @ ring.gather(ms.stationary(ring).probability)
    assert mean == pytest.approx(300, rel=1e-6)


@pytest.mark.parametrize("limits", [{}, {"depth": 0.2}, {"objective": "peclet", "knobs": ["a", "k3"]}])
def test_both_find_the_same_protocol(cycle, limits):
    asked = {"objective": "slope", "knobs": True} | limits
    ours, theirs = (
        each.optimize(cycle.frequency, **asked) for each in (cycle, ms.Oscillator(ms.phase_ring(cycle)))
    )
    assert (ours.value, ours.max_amplitude) == pytest.approx((theirs.value, theirs.max_amplitude), rel=1e-3)
    assert ours.protocol == pytest.approx(theirs.knobs, abs=1e-3)
    if "depth" in limits:
        assert np.abs(list(ours.protocol.values())) == pytest.approx(0.1, rel=1e-5)


def test_wave_forms_and_finite_amplitudes(cycle):
    clock, omega = ms.Oscillator(ms.phase_ring(cycle)), 0.505 * cycle.frequency
    ours, theirs = (each.response("a", omega, waveform=[1, 0.5j]).frequency_shift for each in (cycle, clock))
    assert ours == pytest.approx(theirs, rel=2e-3)
    adler, exact = (each.driven("a", omega=1.02 * cycle.frequency, amplitude=0.02) for each in (cycle, clock))
    assert (
        abs(adler.frequency - exact.frequency)
        < adler.frequency_error
        < (adler.frequency - cycle.frequency) / 5
    )


def test_the_driven_rate_equations_lock_within_the_range():
    cycle = ms.limit_cycle(brusselator(1e14))
    best = cycle.optimize(cycle.frequency, knobs=["a", "b"])
    amplitude, (a, b) = 0.004, best.protocol.values()

    def frequency(omega):
        def velocity(state, time):
            x, y = state
            feed, turn = (1 + 2 * amplitude * (c * np.exp(-1j * omega * time)).real for c in (a, b))
            return feed - (3 * turn + 1) * x + x * x * y, 3 * turn * x - x * x * y

        x = odeint(velocity, (1, 2), np.arange(0, 1500, 0.05), rtol=1e-7)[:, 0]
        rises = 0.05 * np.flatnonzero((x[:-1] < 2) & (x[1:] >= 2))[50:]
        return 2 * np.pi / np.polyfit(np.arange(len(rises)), rises, 1)[0]

    reach = best.value * amplitude
    omega = cycle.frequency + reach * np.array([0.85, -1.5])
    assert cycle.driven(best.protocol, omega=omega, amplitude=amplitude).frequency == pytest.approx(
        [frequency(each) for each in omega], abs=0.04 * reach
    )
    with pytest.raises(ms.InputError, match="closed forms"):
        ms.phase_ring(cycle)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_ring_of_an_oscillator_keeps_its_resonance(engine, sense):
    random, state = np.random.default_rng(1), np.arange(40)
    rate = random.uniform(1, 2, 40)
    knobs = {"early": rate * (state < 9), "late": rate * (abs(state - 20) < 6)}
    columns = {
        "winding": sense * (state == 39),
        "drive": rate * np.exp(sense * 0.157j * state),
        "knobs": knobs,
    }
    clock = ms.Oscillator(ms.Network.from_edges(state, (state + 1) % 40, rate, **columns, engine=engine))
    reduced = ms.Oscillator(ms.phase_ring(clock))
    assert (reduced.frequency, reduced.diffusion) == pytest.approx(
        (clock.frequency, clock.diffusion), rel=1e-8
    )
    omega = clock.frequency + clock.diffusion * np.array([-0.5, 0, 0.5])
    for drive in (None, "early", {"early": 1, "late": 1j}, {"early": 1, "late": -1j}):
        ours, theirs = reduced.response(drive, omega), clock.response(drive, omega)
        assert ours.slope == pytest.approx(theirs.slope, abs=0.1 * abs(theirs.slope[1]))
    assert reduced.response("late", omega[1]).slope == pytest.approx(
        clock.response("late", omega[1]).slope, rel=2e-3
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cycle: cycle.response("c", 1), "no knob 'c'"),
        (lambda cycle: cycle.response(None, 1), "must name knobs"),
        (lambda cycle: cycle.optimize(1, depth=2), "at most 1"),
        (lambda cycle: cycle.driven("a", omega=1, amplitude=0.6), "beyond the amplitude 0.5"),
        (lambda cycle: ms.phase_ring(cycle, 20), "states must be at least"),
        (lambda cycle: ms.phase_ring(cycle.model), "limit_cycle or an Oscillator"),
    ],
)
def test_refusals(cycle, call, message):
    with pytest.raises(ms.InputError, match=message):
        call(cycle)


def test_a_drive_far_from_resonance_gets_a_note(cycle, caplog):
    cycle.response("a", 1.5 * cycle.frequency)
    assert "holds near multiples" in caplog.text
