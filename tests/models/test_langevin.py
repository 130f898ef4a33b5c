"""Stochastic differential equations on a grid, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg

import markovsync as ms

langevin = ms.models.langevin
CIRCLE, LINE = {"x": (0, 2 * np.pi)}, {"x": (-4, 4)}
SQUARE = {"x": (-4, 4), "y": (-4, 4)}


def focus(x, y, omega=2.0):
    return -x - omega * y, omega * x - y


def hopf(x, y, mu=1.0, omega=1.0):
    growth = mu - x * x - y * y
    return growth * x - omega * y, growth * y + omega * x


def neuron(x, y, a=0.9):
    return x - x**3 / 3 - y, 0.2 * (x + a)


def washboard(cells, diffusion=0.5, **options):
    """The lag of Adler's oscillator behind a signal of ω = 7 and ε = 0.3."""

    def drift(x, eps=0.3):
        return 2 * np.pi * (1 + eps * np.cos(x)) - 7

    return langevin(drift, diffusion, CIRCLE, cells, periodic="x", **options)


def test_a_focus_has_its_exact_spectrum_and_converges_in_second_order():
    errors = []
    for cells in (96, 48):
        network = langevin(focus, 0.5, SQUARE, cells, parameters={"omega": 1})
        density = np.exp(-(network.observables["x"] ** 2) - network.observables["y"] ** 2) / np.pi
        distance = abs(ms.stationary(network).probability - density * (8 / cells) ** 2).sum()
        errors.append(np.array([distance, ms.dissipation(network).entropy_production - 2]))
    assert errors[1] / errors[0] == pytest.approx([4, 4], rel=0.1)
    found = ms.modes_near(network, 1, 4, left=False).eigenvalues
    assert all(abs(found - exact).min() < 1e-4 for exact in (-1 - 1j, -2 - 2j, -2, -1 + 1j))


def test_adler_on_a_circle(engine, caplog):
    exact, errors = ms.theory.adler(0.5, 7, 0.3), []
    for cells, chosen in ((40, "scipy"), (80, engine)):
        caplog.clear()
        clock = ms.Oscillator(network := washboard(cells, engine=chosen))
        errors.append(np.array([clock.frequency - exact.slip, clock.diffusion - exact.diffusion]))
    assert errors[0] / errors[1] == pytest.approx([4, 4], rel=0.01)
    estimate = network.grid_error("diffusion")
    assert estimate.value == pytest.approx(clock.diffusion) and estimate.order == pytest.approx(2, abs=0.05)
    assert 1 < estimate.error / abs(errors[1][1]) < 1.4
    assert not caplog.text


def test_a_limit_cycle_against_its_radial_equation():
    """The first mode is f(r) exp(iφ), and f solves a symmetric problem with the weight r·p(r)."""
    h = 2.6 / 1000
    r, faces = h * (np.arange(1000) + 0.5), h * np.arange(1, 1000)
    mass, link = (v * np.exp((v**2 / 2 - v**4 / 4) / 0.2) for v in (r, faces))
    link *= 0.2 / h**2
    diagonal = -(np.append(link, 0) + np.append(0, link)) / mass - 0.2 / r**2
    top = {"select": "i", "select_range": (999, 999)}
    decay = linalg.eigvalsh_tridiagonal(diagonal, link / np.sqrt(mass[1:] * mass[:-1]), **top)[0]
    estimate = langevin(hopf, 0.2, {"x": (-2.2, 2.2), "y": (-2.2, 2.2)}, 48).grid_error("eigenvalue")
    assert abs(estimate.value - (decay - 1j)) < estimate.error < 0.01


def test_noise_that_depends_on_the_state_is_read_as_itos():
    """The stationary law is Γ(6, ½). By Stratonovich's rule, its mean would be 3.25."""
    network = langevin(lambda x: 3 - x, lambda x: x / 2, {"x": (0, 16)}, 160)
    found = ms.autocorrelation(network, "x", [0, 1])
    assert (found.mean, *found.values) == pytest.approx((3, 1.5, 1.5 / np.e), rel=1e-5)


def test_noise_in_one_variable_is_of_first_order_and_says_so(caplog):
    network = langevin(lambda x, y: (y, -x - y), (0, 0.5), {"x": (-4.5, 4.5), "y": (-4.5, 4.5)}, 48)
    estimate = network.grid_error(lambda grid: ms.autocorrelation(grid, "x", 0).variance)
    assert caplog.text.count("to the diffusion 0 of x") == 1
    assert estimate.order == 1 and 1 < estimate.error / (estimate.value - 0.5) < 2
    assert ms.dissipation(network).entropy_production == math.inf


def test_a_torus_counts_the_turns_of_each_axis(engine):
    box = {"a": (0, 1), "b": (-1, 1), "c": (-1, 1)}
    network = langevin((1, -3, 0), (0.2, 1, 1), box, (6, 5, 4), periodic=("a", "b"), engine=engine)
    first, second = ms.Oscillator(network), ms.Oscillator(network, "b")
    assert (first.frequency, first.diffusion) == pytest.approx((2 * np.pi, 0.8 * np.pi**2))
    assert (second.frequency, second.diffusion) == pytest.approx((-3 * np.pi, np.pi**2))
    assert network.edge_probability == pytest.approx(0.5)


def test_all_ranks_build_the_network_of_one_process(engine):
    shared, alone = (langevin(neuron, (0.1, 0), SQUARE, (7, 5), engine=e) for e in (engine, "scipy"))
    for name in ("source", "target", "rate", "channel"):
        assert shared.gather(getattr(shared, name)) == pytest.approx(getattr(alone, name), rel=1e-12)
    assert shared.gather(shared.knobs["a"]) == pytest.approx(alone.knobs["a"], abs=1e-8)
    start = ms.evolve(shared, 0, {"x": 0.3, "y": -1.2})
    assert start.means == pytest.approx({"x": 0.3, "y": -1.2})
    with pytest.raises(ms.InputError, match=r"drift is not finite at x = 3\.5"):
        langevin(lambda x: np.sqrt(3 - x), 1, LINE, 8, engine=engine)


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_axes_and_the_units_do_not_matter(seed):
    a, b, time, length = np.random.default_rng(seed).uniform(0.2, 3, 4)

    def drift(x, y):
        return a * np.sin(y) - x**3, b * x - y

    def diffusion(x, y):
        return 0.1 * (1 + y**2), seed * a

    first = langevin(drift, diffusion, {"x": (-2, 3), "y": (-1, 2)}, (7, 5))
    second = langevin(
        lambda y, x: (time * drift(x / length, y)[1], time * length * drift(x / length, y)[0]),
        lambda y, x: (time * diffusion(x, y)[1], time * length**2 * diffusion(x, y)[0]),
        {"y": (-1, 2), "x": (-2 * length, 3 * length)},
        {"x": 7, "y": 5},
    )
    order = np.arange(35).reshape(5, 7).T.ravel()
    assert second.to_scipy().toarray()[np.ix_(order, order)] == pytest.approx(
        time * first.to_scipy().toarray(), rel=1e-7
    )


def test_knobs_act_through_the_true_laws():
    """A slow drive averages the frequency over the parameter's values, here D = s²."""

    def frequency(s):
        return ms.Oscillator(washboard(40, lambda s: s * s, parameters={"s": s})).frequency

    network = washboard(40, lambda s=0.8, offset=0: s * s + offset)
    assert list(network.knobs) == ["eps", "s"]
    curvature = (frequency(0.8 * 1.001) + frequency(0.8 * 0.999) - 2 * frequency(0.8)) / 1e-6
    assert ms.Oscillator(network).response("s", 1e-5).frequency_shift == pytest.approx(curvature, rel=1e-4)


def test_a_knob_may_reverse_a_drift_that_has_no_noise():
    """The cells at x = −0.9 stand still in y until `a` is turned."""
    box = {"x": (-3, 3), "y": (-2, 2)}
    network, up, down = (
        langevin(neuron, (0.1, 0), box, 10, parameters={"a": a}) for a in (0.9, 0.9009, 0.8991)
    )
    means = [ms.stationary(each).probability @ each.observables["y"] for each in (up, down)]
    answer = ms.susceptibility(network, "y", 0, drive="a").values
    assert answer == pytest.approx((means[0] - means[1]) / 0.002, rel=1e-4)


@pytest.mark.parametrize(
    "drift",
    [
        lambda x, y: (-x * math.hypot(x, y), -y * math.hypot(x, y)),
        lambda x, y: -np.array([x, y]) * np.linalg.norm([x, y]),
        lambda u, v, k=1: [-k * u * np.hypot(u, v), -k * v * np.hypot(u, v)],
        lambda *z: -np.stack(z, axis=-1) * np.hypot(*z)[..., None],
    ],
)
def test_every_way_to_write_a_drift(drift):
    plain = langevin(lambda x, y: (-x * np.hypot(x, y), -y * np.hypot(x, y)), (1, 2), SQUARE, 5)
    assert langevin(drift, np.diag([1, 2]), SQUARE, 5).rate == pytest.approx(plain.rate)


def test_a_passage_is_of_second_order_if_it_ends_at_a_centre(caplog):
    exact = integrate.quad(lambda x: np.sqrt(np.pi) * np.exp(x * x) * (1 + math.erf(x)), 0, 1)[0]
    network = langevin(lambda x: -x, 0.5, {"x": (-4.01, 3.99)}, 400)
    assert ms.first_passage(network, "x>=1", start="x=0").start_mean == pytest.approx(exact, rel=3e-4)
    assert not caplog.text
    ms.first_passage(network, "x>=1.005")
    assert "ends at the centre of a cell, x = 1.02" in caplog.text
    assert ms.evolve(network, 0, "x=.5", observables="x=0.505").means["x=0.505"] == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ms.stationary(langevin(lambda x: -x, 3, LINE, 40)), "enlarge the box"),
        (lambda: ms.modes_near(washboard(60, 0.01), 1, 1), "to the diffusion 0.01 of x"),
        (lambda: ms.modes_near(langevin(1, 1, CIRCLE, 6, periodic="x"), 1, 1), "spans 0.95 cells"),
        (lambda: ms.Oscillator(washboard(25)), "the frequency of x changes by 6%"),
        (lambda: ms.dissipation(langevin(1, 0.15, CIRCLE, 30, periodic="x")), "size of the grid's steps"),
        (lambda: ms.evolve(washboard(60, 0.01), 1, "x=3"), "the grid adds noise"),
        (lambda: ms.first_passage(langevin(1, 0, LINE, 8), "x>=2.5", start="x=0"), "the grid adds noise"),
        (lambda: ms.evolve(washboard(60), 1, 0), "the number of a cell"),
    ],
)
def test_notes_come_unasked(call, words, caplog):
    call()
    assert caplog.text.count(words) == 1


def test_replaced_rates_are_not_held_against_the_equation(caplog):
    network = washboard(120)
    ms.stationary(network.replace(rate=2 * network.rate))
    assert not caplog.text


def test_a_function_that_has_changed_is_not_asked_again():
    outside = {"speed": 1}
    network = langevin(lambda x, k=1: k * outside["speed"], 1, CIRCLE, 20, periodic="x")
    outside["speed"] = 2
    with pytest.raises(ms.InputError, match="has changed since"):
        network.grid_error("frequency")
    with pytest.raises(ms.InputError, match="cannot turn k"):
        ms.Oscillator(network).response("k", 1)


def test_a_sweep_and_a_saved_error(tmp_path):
    def model(eps, engine):
        return washboard(200, parameters={"eps": eps}, engine=engine)

    found = ms.sweep(model, "eps", [0.1, 0.2], "frequency", workers=1).points["frequency"]
    assert found.tolist() == pytest.approx(ms.theory.adler(0.5, 7, [0.1, 0.2]).slip, rel=1e-3)
    estimate = langevin(2, 0.5, CIRCLE, 24, periodic="x").grid_error("eigenvalue")
    assert 1 < estimate.error / abs(estimate.value + 0.5 + 2j) < 1.6
    ms.write_result(estimate, tmp_path)
    assert ms.read_result(tmp_path)["value"] == estimate.value


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"drift": lambda x, y: -x}, "one component for each of the axes x, y, but it gives 1"),
        ({"drift": lambda y, x: (x, y)}, "in that order"),
        ({"drift": lambda x, y, k: (x, y)}, "needs a default"),
        ({"drift": lambda x, y: (math.sqrt(x), y)}, "fails at x = -3, y = -3"),
        ({"drift": lambda x, y: (1j * x, y)}, "real numbers, not complex"),
        ({"drift": lambda x, y: (x + np.random.default_rng().normal(), y)}, "no noise itself"),
        ({"drift": (0, 0), "diffusion": 0}, "nothing moves"),
        ({"diffusion": lambda y: -y}, "negative at x = -3, y = 1"),
        ({"diffusion": (1, 2, 3)}, "but it gives 3"),
        ({"diffusion": [[1, 0.5], [0.5, 1]]}, "off its diagonal"),
        ({"diffusion": lambda omega=1: omega}, "different defaults for omega"),
        ({"parameters": {"omgea": 1}}, "takes the parameter 'omgea'"),
        ({"box": dict.fromkeys("wxyz", (0, 1))}, "one to three axes"),
        ({"box": {"x": (1, 0), "y": (0, 1)}}, "lower end first"),
        ({"cells": (4, 4, 4)}, "one for each of x, y"),
        ({"cells": 10**7}, "memory"),
        ({"periodic": "z"}, "the axes are x, y"),
    ],
)
def test_bad_equations(changes, cause):
    with pytest.raises(ms.InputError, match=cause):
        langevin(**{"drift": focus, "diffusion": 1, "box": SQUARE, "cells": 4} | changes)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda network: ms.evolve(network, 1, {"x": 1}), "one value for each of x, y"),
        (lambda network: ms.evolve(network, 1, "x=5,y=0"), "outside the box"),
        (lambda network: network.grid_error("speed"), "one of ratio"),
        (lambda network: network.grid_error(lambda grid: grid.rate), "same shape on every grid"),
    ],
)
def test_bad_requests(call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call(langevin(focus, 1, SQUARE, 4))


def test_the_clock_of_a_focus_is_no_power_of_its_slowest_mode():
    box = dict.fromkeys("xy", (-4, 4))
    network = ms.models.langevin(lambda x, y: (-x - 0.1 * y, 0.1 * x - y), 0.5, box, 50)
    assert ms.clock_mode(network).eigenvalue == pytest.approx(-1 - 0.1j, rel=1e-5)
