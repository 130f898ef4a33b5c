"""Signals that are no sine, against the Floquet eigenvalue and against an integration in time."""

import itertools

import dense_driving
import numpy as np
import pytest
from scipy import linalg

import markovsync as ms

COEFFICIENTS = [0.6, 0.3j, -0.2 + 0.1j]


def switched(network, omega, eps, duty):
    """Ω and D from differences of the leading Floquet multiplier, with the counting field in the rates."""
    source, target, rate, winding, drive = dense_driving.edges(network)
    period = 2 * np.pi / abs(omega)
    times = np.add.outer(np.angle(drive), [-np.pi * duty, np.pi * duty]) / omega % period
    times = np.unique([0, *times.ravel(), period])

    def exponent(field):
        product = np.eye(network.states)
        for start, end in itertools.pairwise(times):
            high = np.cos(np.angle(drive) - omega * (start + end) / 2) > np.cos(np.pi * duty)
            now = rate + 2 * eps * abs(drive) * np.where(high, 1, -duty / (1 - duty))
            matrix = -np.diag(np.bincount(source, now)) + 0j
            np.add.at(matrix, (target, source), now * np.exp(field * winding))
            product = linalg.expm((end - start) * matrix) @ product
        return np.log(max(linalg.eigvals(product), key=abs)) / period

    points = 0.05 * np.exp(2j * np.pi * np.arange(8) / 8)
    series = (np.fft.fft(list(map(exponent, points))) / 8).real
    return 2 * np.pi * series[1] / 0.05, 4 * np.pi**2 * series[2] / 0.05**2


@pytest.mark.parametrize("linewidth", [0, 0.4])
def test_fourier_coefficients(engine, linewidth):
    network = dense_driving.irregular(1, 5, engine)
    clock = ms.Oscillator(network, method="sparse")

    def exact(omega, eps, harmonics):
        return dense_driving.driven(network, omega, eps, linewidth, harmonics, COEFFICIENTS)

    weak = clock.response(omega=[1.499, 1.5, 1.501], linewidth=linewidth, waveform=COEFFICIENTS)
    shifts = dense_driving.second_order(lambda eps: exact(1.5, eps, 6), 0.004)
    # Three harmonics do mix at third order.
    mirrored = dense_driving.second_order(lambda eps: exact(1.5, -eps, 6), 0.004)
    assert (weak.frequency_shift[1], weak.diffusion_shift[1]) == pytest.approx(
        (shifts + mirrored) / 2, rel=1e-5
    )
    assert weak.slope[1] == pytest.approx(
        (weak.frequency_shift[2] - weak.frequency_shift[0]) / 0.002, rel=1e-5
    )
    for method in ("dense", "sparse"):
        strong = ms.Oscillator(network, method=method).driven(
            omega=1.5, amplitude=0.8, linewidth=linewidth, waveform=COEFFICIENTS
        )
        assert (strong.frequency, strong.diffusion) == pytest.approx(exact(1.5, 0.8, 24), rel=1e-8)


@pytest.mark.parametrize(("waveform", "duty", "omega"), [("square", 0.5, 2.0), ("pulse:0.2", 0.2, -3.0)])
def test_pulses_of_finite_height(engine, waveform, duty, omega):
    network = dense_driving.irregular(2, 4, engine)
    driven = ms.Oscillator(network).driven(omega=omega, amplitude=0.9, waveform=waveform)
    assert (driven.frequency, driven.diffusion) == pytest.approx(
        switched(network, omega, 0.9, duty), rel=1e-8
    )


@pytest.mark.parametrize(
    ("waveform", "omega", "in_step"),
    [("square", 2.0, False), ("square", 0.05, True), ("pulse:0.2", 1.0, True)],
)
def test_the_series_of_pulses_sums_to_the_exact_shift(waveform, omega, in_step):
    network = dense_driving.irregular(3, 5)
    clock = ms.Oscillator(network.replace(drive=network.drive.real) if in_step else network)
    weak = clock.response(omega=omega, waveform=waveform)
    driven = clock.driven(omega=omega, amplitude=[1e-3, 2e-3], waveform=waveform)
    changes = np.array([driven.frequency - clock.frequency, driven.diffusion - clock.diffusion])
    assert changes @ [2e6, -0.25e6] == pytest.approx([weak.frequency_shift, weak.diffusion_shift], rel=1e-4)
    assert weak.truncation_error < 1e-3


def test_a_square_wave_on_the_sparse_path(engine):
    network = ms.models.ring(6, 0.2, engine=engine)
    shifts = [
        ms.Oscillator(network, method=m).response(1j**network.source, 5, waveform="square").slope
        for m in ("sparse", "dense")
    ]
    assert shifts[0] == pytest.approx(shifts[1], rel=1e-9)


def test_the_largest_amplitude_follows_the_trough():
    clock = ms.Oscillator(ring := ms.models.ring(5))
    clock.driven(ring.rate / 2, omega=5, amplitude=4, waveform="pulse:0.2")
    with pytest.raises(ms.InputError, match="largest allowed one is 4"):
        clock.driven(ring.rate / 2, omega=5, amplitude=4.01, waveform="pulse:0.2")
    with pytest.raises(ms.InputError, match=r"is 0\.88888888"):  # cos φ + cos 2φ dips to −9/8
        clock.driven(ring.rate / 2, omega=5, amplitude=0.9, waveform=[1, 1])


@pytest.mark.parametrize("waveform", ["sqare", "pulse:1.5", [], [0, 0], [[1, 2]], [np.nan], None])
def test_bad_wave_forms(engine, waveform):
    with pytest.raises(ms.InputError, match="waveform"):
        ms.Oscillator(ms.models.ring(5, engine=engine)).response(omega=1, waveform=waveform)


def test_pulses_are_refused_where_they_would_not_be_exact():
    with pytest.raises(ms.InputError, match="without a linewidth"):
        ms.Oscillator(ms.models.ring(5)).driven(omega=1, amplitude=0.1, linewidth=1, waveform="square")
    with pytest.raises(ms.InputError, match="too much for 900 states"):
        ms.Oscillator(ms.models.ring(900)).driven(omega=1, amplitude=0.1, waveform="square")
