"""Complex observables, and correlations between two, against dense algebra and a ring's closed forms."""

import json

import numpy as np
import pytest
import samples
from scipy import linalg

import markovsync as ms
from markovsync.cli import main

SAMPLE = samples.irregular(30)
W = SAMPLE.matrix()
P = linalg.null_space(W).ravel() / linalg.null_space(W).sum()
F, G = np.random.default_rng(0).normal(size=(2, 30, 2)) @ [1, 1j]
TIMES, OMEGA = np.array([-2, 0.3, 0, -0.3]), np.linspace(-3, 3, 5)


def correlation(f, g, t):
    """From the joint probability of the states at the times t and 0."""
    joint = linalg.expm(abs(t) * W) * P
    return (f - f @ P) @ (joint if t >= 0 else joint.T) @ (g - g @ P).conj()


def spectrum(f, g, omega):
    after, before = (-np.linalg.inv(W - P[:, None] + 1j * w * np.eye(30)) * P for w in (omega, -omega))
    return (f - f @ P) @ (after + before.T) @ (g - g @ P).conj()


@pytest.mark.parametrize(
    ("f", "g", "method"), [(F, None, "iterative"), (F, G, "lu"), (F.real, G.real, "dense")], ids=range(3)
)
def test_against_dense_algebra(engine, f, g, method):
    network, second = SAMPLE.network(engine), f if g is None else g
    found = ms.autocorrelation(network, f, TIMES, other=g, method=method)
    assert found.values == pytest.approx([correlation(f, second, t) for t in TIMES], abs=1e-9)
    assert (found.mean, found.variance) == pytest.approx((f @ P, correlation(f, second, 0)))
    assert np.iscomplexobj(found.values) == np.iscomplexobj(f)
    power = ms.power_spectrum(network, f, OMEGA, other=g, method=method)
    assert power.values == pytest.approx([spectrum(f, second, omega) for omega in OMEGA], rel=1e-7)
    assert np.iscomplexobj(power.values) == (g is not None)
    assert power.other_mean == (None if g is None else pytest.approx(g @ P))


def test_the_conventions_on_a_ring():
    """z = exp(iφ) is a mode: it turns as exp(λt), with Im λ > 0."""
    ring, z = ms.models.ring(8), np.exp(2j * np.pi * np.arange(8) / 8)
    value = 8 * (z[1] - 1)
    assert ms.autocorrelation(ring, z, [0.2, -0.2]).values == pytest.approx(
        np.exp(0.2 * np.array([value, value.conjugate()]))
    )
    assert ms.power_spectrum(ring, z, -value.imag).values == pytest.approx(-2 / value.real)
    lag = np.angle(ms.power_spectrum(ring, z.imag, value.imag, other=z.real).values)
    assert lag == pytest.approx(np.pi / 2)  # The sine follows the cosine.
    course = ms.evolve(ring, 0.2, 0, observables={"z": z})
    assert course.means["z"] == pytest.approx(np.exp(0.2 * value))
    assert course.deviations["z"] ** 2 == pytest.approx(1 - np.exp(0.4 * value.real))


def test_the_susceptibility_is_linear_in_the_observable():
    whole, real, imaginary = (ms.susceptibility(SAMPLE.network(), f, OMEGA) for f in (F, F.real, F.imag))
    assert whole.values == pytest.approx(real.values + 1j * imaginary.values)


@pytest.mark.parametrize("points", [0.5, [0.5, 1]], ids=["one", "two"])
@pytest.mark.parametrize("f", [F, F.real], ids=["complex", "real"])
def test_saved_values_keep_their_kind(tmp_path, f, points):
    network = SAMPLE.network()
    for call, other in ((ms.autocorrelation, None), (ms.power_spectrum, G), (ms.power_spectrum, None)):
        ms.write_result(result := call(network, f, points, other=other), tmp_path)
        saved = ms.read_result(tmp_path)
        assert np.array_equal(saved["values"], result.values) and saved["mean"] == result.mean
        assert saved.values.get("other_mean", "none") == (result.other_mean or "none")
        assert saved.table(saved.tables[0]).equals(result.to_pandas())
    ms.write_result(course := ms.evolve(network, points, P, observables={"f": f}), tmp_path)
    assert np.array_equal(ms.read_result(tmp_path)["means"]["f"], course.means["f"])


def test_the_commands_take_another_observable(capsys):
    common, pair = ["ring:L=4", "--observable", "1", "--other", "0", "--json"], np.eye(4)[[1, 0]]
    assert main(["autocorrelation", *common, "--times=-0.1,0.1"]) == 0
    step = linalg.expm(0.4 * (np.roll(np.eye(4), 1, axis=0) - np.eye(4)))
    assert json.loads(capsys.readouterr().out)["values"] == pytest.approx(step[[0, 1], [1, 0]] / 4 - 1 / 16)
    assert main(["power-spectrum", *common, "--omega", "3"]) == 0
    exact = ms.power_spectrum(ms.models.ring(4), pair[0], 3, other=pair[1]).values
    assert np.ravel(json.loads(capsys.readouterr().out)["values"]) == pytest.approx([exact.real, exact.imag])


def test_a_plot_shows_both_parts():
    found = ms.autocorrelation(SAMPLE.network(), F, np.sort(TIMES), other=G)
    axes = ms.plots.plot_autocorrelation(found)
    assert axes.lines[0].get_ydata() + 1j * axes.lines[1].get_ydata() == pytest.approx(found.values)


def test_the_winding_has_no_cross_spectrum():
    with pytest.raises(ms.InputError, match="only a power spectrum of its own"):
        ms.power_spectrum(ms.models.ring(4), "winding", 1, other=0)
