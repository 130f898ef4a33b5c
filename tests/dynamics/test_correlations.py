"""Correlations, spectra, susceptibilities and phases, against dense algebra and simulation."""

import gillespie
import numpy as np
import pytest
import samples
from scipy import integrate, linalg

import markovsync as ms

SAMPLE = samples.irregular(50)
W, F = SAMPLE.matrix(), np.sin(np.arange(50.0))
P = linalg.null_space(W).ravel() / linalg.null_space(W).sum()
CENTRED, OMEGA = F - F @ P, np.linspace(0, 6, 49)


def resolved(vector):
    regular = W - P[:, None]
    return np.array([np.linalg.solve(regular + 1j * omega * np.eye(50), vector) for omega in OMEGA])


@pytest.mark.parametrize("method", ["dense", "lu", "iterative"])
def test_against_dense_algebra(engine, method):
    network, times = SAMPLE.network(engine), [0, 0.5, -0.5, 20, 1e9]
    correlation = ms.autocorrelation(network, F, times, method=method)
    exact = [CENTRED @ linalg.expm(min(abs(t), 1e3) * W) @ (CENTRED * P) for t in times]
    assert abs(correlation.values - exact).max() < correlation.error + 1e-14 < 1e-9
    spectrum = ms.power_spectrum(network, F[network.local_states], OMEGA, method=method)
    assert spectrum.values == pytest.approx(-2 * (resolved(CENTRED * P) @ CENTRED).real, rel=1e-8)
    answer = ms.susceptibility(network, F, OMEGA, method=method)
    assert answer.values == pytest.approx(-resolved(SAMPLE.matrix(SAMPLE.drive) @ P) @ F, rel=1e-8)


def test_the_winding_current_at_zero_frequency_gives_the_diffusion(engine):
    network = SAMPLE.network(engine)
    spectrum, clock = (
        ms.power_spectrum(network, "winding", [0, 1e-7, 1e7], method="sparse"),
        ms.Oscillator(network),
    )
    shot_noise = 4 * np.pi**2 * (SAMPLE.rate * P[SAMPLE.source]) @ SAMPLE.winding**2
    assert spectrum.values == pytest.approx([2 * clock.diffusion] * 2 + [shot_noise], rel=1e-8)
    assert spectrum.mean == pytest.approx(clock.frequency)


def test_spectra_against_simulation():
    rng, runs, omega, duration = np.random.default_rng(0), 3000, np.array([0.3, 1.0, 3.0]), 150
    states, time, sums = rng.choice(50, runs, p=P), np.zeros(runs), np.zeros((2, runs, 3), complex)
    while time.min() < duration:
        waits, taken = gillespie.jumps(SAMPLE, states, rng)
        before, after = (np.exp(1j * np.outer(np.minimum(t, duration), omega)) for t in (time, time + waits))
        time += waits
        sums[0] += CENTRED[states, None] * (after - before) / (1j * omega)
        sums[1] += 2 * np.pi * (SAMPLE.winding[taken] * (time < duration))[:, None] * after
        states = SAMPLE.target[taken]
    for observable, power in zip((F, "winding"), sums.var(axis=1) / duration, strict=True):
        assert ms.power_spectrum(SAMPLE.network(), observable, omega).values == pytest.approx(power, rel=0.07)


def test_the_susceptibility_is_the_swing_of_a_driven_mean():
    omega, eps, moving = 1.3, 1e-3, SAMPLE.matrix(SAMPLE.drive)
    times = 2 * np.pi / omega * (30 + np.arange(8) / 8)

    def slope(time, p):
        return (W + 2 * eps * (moving * np.exp(-1j * omega * time)).real) @ p

    path = integrate.solve_ivp(slope, (0, times[-1]), P, t_eval=times, rtol=1e-9, atol=1e-12).y
    swing = np.mean(F @ path * np.exp(1j * omega * times)) / eps
    assert ms.susceptibility(SAMPLE.network(), F, omega).values == pytest.approx(swing, rel=1e-3)


def test_a_constant_does_not_fluctuate(engine):
    network = SAMPLE.network(engine)
    assert ms.power_spectrum(network, np.full(50, 3), OMEGA, method="iterative").values == pytest.approx(
        0, abs=1e-25
    )
    assert ms.autocorrelation(network, np.zeros(50), [0, 1e6]).values.tolist() == [0, 0]


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_the_asymptotic_phase_and_its_response(engine, method):
    network, push = SAMPLE.network(engine), abs(SAMPLE.drive)
    mode = ms.most_coherent_mode(network, method=method)
    values, left = linalg.eig(W, left=True, right=False)
    v = left[:, abs(values - mode.eigenvalue).argmin()]
    v = v / np.vdot(v, network.gather(mode.right)).conjugate()
    assert np.exp(1j * network.gather(mode.asymptotic_phase)) == pytest.approx(v / abs(v), abs=1e-7)
    curve = ms.phase_response(mode, push, sectors=1000, method=method)
    kicked = v @ linalg.expm(1e-6 * SAMPLE.matrix(push))
    assert network.gather(curve.by_state) == pytest.approx(np.angle(kicked / v) / 1e-6, abs=1e-4)
    assert curve.probability.sum() == pytest.approx(1) and (np.diff(curve.phase) > 0).all()


def test_on_a_ring_the_phase_advances_by_its_step():
    mode = ms.most_coherent_mode(ring := ms.models.ring(12))
    assert np.exp(1j * mode.asymptotic_phase) == pytest.approx(np.exp(1j * mode.phase))
    curve = ms.phase_response(mode, np.ones(ring.transitions))
    assert curve.values == pytest.approx(np.full(12, np.sin(2 * np.pi / 12)))


def test_a_repeated_mode_has_a_phase_too():
    mode = ms.most_coherent_mode(samples.torus(5, [1, 1, 0, 0]).network())
    clear = abs(mode.right) > 1e-3
    assert np.exp(1j * mode.asymptotic_phase[clear]) == pytest.approx(
        np.exp(1j * mode.phase[clear]), abs=1e-6
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ring: ms.power_spectrum(ring, np.ones(9), 1), "there are 5 states"),
        (lambda ring: ms.power_spectrum(ring, np.full(5, np.nan), 1), "finite number"),
        (lambda ring: ms.power_spectrum(ring.replace(winding=None), "winding", 1), "no windings"),
        (lambda ring: ms.autocorrelation(ring, "X", 1), "named 'X'"),
        (lambda ring: ms.susceptibility(ring, "0", "fast"), "omega must be"),
        (lambda ring: ms.susceptibility(ring, "0", 1, drive="atp"), "no knob 'atp'"),
        (lambda ring: ms.phase_response(ring), "most_coherent_mode"),
    ],
)
def test_bad_arguments(engine, call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call(ms.models.ring(5, engine=engine))


@pytest.mark.parametrize("label", [3, np.int64(3), "3"], ids=repr)
def test_a_states_label_is_an_observable(engine, label):
    correlation = ms.autocorrelation(SAMPLE.network(engine), label, 0)
    assert (correlation.mean, correlation.values) == pytest.approx((P[3], P[3] * (1 - P[3])))
