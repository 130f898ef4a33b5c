"""`limit_cycle` against closed forms and another integrator."""

import math

import numpy as np
import pytest
from oscillators import BRUSSELATOR, BRUSSELATOR_PERIOD, brusselator, period_of, stuart_landau, with_drift

import markovsync as ms


@pytest.mark.parametrize(("attraction", "shear"), [(0.3, 1.5), (1e-4, 0), (40, -0.5)])
def test_a_circle_has_its_closed_forms(attraction, shear):
    cycle = ms.limit_cycle(with_drift(stuart_landau(attraction, shear), (0.5, 0)))
    assert (cycle.kind, cycle.period) == ("cycle", pytest.approx(math.pi, rel=1e-7))
    assert cycle.diffusion == pytest.approx(50e-6 * (1 + shear**2), rel=1e-3 if attraction < 0.01 else 1e-5)
    assert cycle.multipliers == pytest.approx([math.exp(-2 * attraction * math.pi)], abs=1e-6)
    assert cycle.eigenvalue == complex(-cycle.diffusion, -cycle.frequency)
    x, y = (cycle.counts[name] / 1e6 - 20 for name in ("X0", "X1"))
    np.testing.assert_allclose(x + 1j * y, np.exp(1j * cycle.phase), atol=1e-3)
    np.testing.assert_allclose(cycle.phase_response["up0"], (-y - shear * x) * (50 - y), atol=0.05)


def test_the_curves_give_the_change_of_the_period_and_sum_to_the_frequency(engine):
    cycle = ms.limit_cycle(brusselator(1e4, engine))
    periods = [
        period_of(
            lambda x, y, b=b: (1 - (b + 1) * x + x * x * y, b * x - x * x * y), (1, 2), 70, lambda x, y: x - 2
        )
        for b in (2.97, 3, 3.03)
    ]
    assert cycle.period == pytest.approx(periods[1], rel=1e-6)
    table = cycle.to_pandas("knobs").set_index("knob")
    assert table.sensitivity["b"] == pytest.approx(-math.log(periods[2] / periods[0]) / 0.02, rel=2e-3)
    np.testing.assert_allclose(sum(cycle.phase_response.values()), cycle.frequency, rtol=1e-5)
    assert list(table.locking_range) == sorted(table.locking_range, reverse=True)
    first = np.fft.fft(cycle.phase_response["a"])[1] / len(cycle.phase)
    assert table.locking_range["a"] == pytest.approx(2 * abs(first), rel=1e-5)


def test_the_master_equation_approaches_it(caplog):
    cycle = ms.limit_cycle(brusselator(25))
    assert cycle.validity == "doubtful" and "may not be weak" in caplog.text
    clock = ms.Oscillator(ms.models.brusselator(25))
    assert (clock.frequency, clock.diffusion) == pytest.approx((cycle.frequency, cycle.diffusion), rel=0.03)


@pytest.mark.parametrize("seed", range(2))
def test_order_time_volume_and_start_do_not_matter(seed, caplog):
    random, plain = np.random.default_rng(seed), ms.limit_cycle(brusselator(1e6))
    pace, volume = 10 ** random.uniform(-9, 9), 10 ** random.uniform(8, 20)
    shuffled = {
        str(k): (*BRUSSELATOR[k][:2], pace * BRUSSELATOR[k][2]) for k in random.permutation(list(BRUSSELATOR))
    }
    other = ms.limit_cycle(ms.Reactions(shuffled, {"Y": 9 * volume * random.random()}, volume))
    assert other.period * pace == pytest.approx(plain.period, rel=1e-7)
    assert other.diffusion_volume / pace == pytest.approx(plain.diffusion_volume, rel=1e-5)
    assert other.validity == "good" and not caplog.text


def test_totals_waste_and_a_growing_mass_change_nothing(caplog):
    extras = {
        "k3": ({"X": 1}, {"waste": 1}, 1),
        "bind": ({"X": 1, "E": 1}, {"X": 1, "C": 1}, 2),
        "release": ({"C": 1}, {"E": 1}, 1),
        "grow": ({"mass": 1}, {"mass": 2}, 1),
        "absent": ({"drug": 1, "X": 1}, {}, 1),
    }
    cycle = ms.limit_cycle(ms.Reactions(BRUSSELATOR | extras, {"E": 1e6, "mass": 1}, 1e6))
    plain = ms.limit_cycle(brusselator(1e6))
    assert (cycle.period, cycle.diffusion) == pytest.approx((plain.period, plain.diffusion), rel=1e-5)
    assert len(cycle.multipliers) == 2 and "left out mass" in caplog.text
    assert cycle.counts["E"] + cycle.counts["C"] == pytest.approx(1e6) and "waste" not in cycle.counts


def test_a_start_on_the_unstable_state_of_rest(caplog):
    cycle = ms.limit_cycle(ms.Reactions(BRUSSELATOR, {"X": 1e6, "Y": 3e6}, 1e6))
    assert cycle.period == pytest.approx(BRUSSELATOR_PERIOD, rel=1e-5) and "nudged" in caplog.text


def test_a_stiff_relaxation_with_half_a_molecule():
    """The Oregonator of Field and Noyes."""
    steps = [
        ({"Y": 1}, {"X": 1}, 0.08),
        ({"X": 1, "Y": 1}, {}, 2e6),
        ({"X": 1}, {"X": 2, "Z": 2}, 2),
        ({"X": 2}, {}, 3e3),
        ({"Z": 1}, {"Y": 0.5}, 0.02),
    ]
    model = ms.Reactions(steps, {"Y": 1e12}, 1e18)

    def velocity(x, y, z):
        return 0.08 * y - 2 * x * y + 2 * x - 6e-3 * x * x, -0.08 * y - 2 * x * y + 0.01 * z, 4 * x - 0.02 * z

    cycle = ms.limit_cycle(model)
    assert cycle.period == pytest.approx(
        period_of(velocity, (0, 1, 0), 1500, lambda x, y, z: z - 900), rel=2e-5
    )
    assert cycle.residual < 1e-5 and model.estimated_states == math.inf
    with pytest.raises(ms.InputError, match="whole number"):
        model.network()


def test_a_burst_is_one_turn():
    """Hindmarsh and Rose's neuron."""

    def velocity(x, y, z):
        return y - x**3 + 3 * x * x - z + 2, 1 - 5 * x * x - y, 0.005 * (4 * (x + 1.6) - z)

    cycle = ms.limit_cycle(with_drift(velocity, (0, 0, 2), volume=1e12))
    assert cycle.period == pytest.approx(
        period_of(velocity, (0, 0, 2), 1600, lambda x, y, z: -x - 1.4), rel=1e-5
    )
    assert (np.diff(1 * (cycle.counts["X0"] > 21e12)) > 0).sum() > 1


def test_a_focus_has_the_linear_noise_of_its_equations(engine):
    def drift(x, y):
        return -0.2 * x - 3 * y, 3 * x - 0.2 * y

    focus, omega = ms.limit_cycle(with_drift(drift, (1, 0), engine=engine)), np.linspace(0, 5, 11)
    assert (focus.kind, focus.diffusion, focus.validity) == ("focus", None, "good")
    assert (focus.eigenvalue, focus.ratio) == pytest.approx((-0.2 - 3j, 15))
    exact = 50e6 * sum(1 / (0.04 + (omega + way) ** 2) for way in (3, -3))
    np.testing.assert_allclose(focus.power_spectrum("X0", omega).values, exact, rtol=1e-7)
    with pytest.raises(ms.InputError, match="no lasting phase"):
        ms.phase_ring(focus)


def test_a_cycles_spectrum_holds_its_variance():
    cycle = ms.limit_cycle(with_drift(stuart_landau(), (1, 0)))
    peak = cycle.power_spectrum("X0", 2 + cycle.diffusion * np.array([0, 1])).values
    assert peak * cycle.diffusion == pytest.approx([0.5e12, 0.25e12], rel=1e-3)


def branching(x):
    if x > 5:
        return 0.0
    return max(x, 0.1) ** 2 if x > 0 and x != 3 else -x


@pytest.mark.parametrize(
    "law",
    [
        branching,
        lambda x: np.where((x > 0) & ~(x >= 2), np.sqrt(x), 1) + np.clip(x, 0, None) * abs(x - 2) + x % 0.4,
        lambda x: np.exp(-x) + np.log1p(x) + np.tanh(x) + 2**x + x**x + np.minimum(x, 1) + np.sign(x) / x**3,
    ],
)
def test_a_python_function_has_its_exact_slope(law):
    slope = (law(0.7 + 1e-6) - law(0.7 - 1e-6)) / 2e-6
    model = with_drift(lambda x, y: (-x - y + 0.1 * (law(x + 0.7) - float(law(0.7))), 4 * x - y), (0.01, 0))
    assert ms.limit_cycle(model).eigenvalue.real == pytest.approx(-1 + slope / 20, abs=1e-8)


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        ([({}, {"X": 1}, 1), ({"X": 1}, {"Y": 1}, 1), ({"Y": 1}, {}, 1)], "rest without oscillating"),
        ([({"X": 1}, {"X": 2}, 1)], "X grows without end"),
        ([({"X": 1}, {"X": 2}, 1), ({"X": 1, "Y": 1}, {"Y": 2}, 1), ({"Y": 1}, {}, 1)], "does not attract"),
        ([({}, {"X": 1}, lambda X: math.exp(-X))], "np.exp for math.exp"),
    ],
)
def test_what_has_no_cycle_says_so(engine, reactions, message):
    start = {name: 2 for reaction in reactions for name in reaction[1]}
    with pytest.raises(ms.InputError, match=message):
        ms.limit_cycle(ms.Reactions(reactions, start, engine=engine))


def test_a_law_that_jumps_gets_no_false_diffusion():
    def drift(x, y):
        return stuart_landau(omega=2 + np.where(x > 0.3, 1, 0))(x, y)

    with pytest.raises(ms.ConvergenceError, match=r"has the period 2\.7195"):
        ms.limit_cycle(with_drift(drift, (1, 0)))


def test_results_are_saved_and_read(engine, common_path):
    cycle = ms.limit_cycle(ms.Reactions({f"={k}": v for k, v in BRUSSELATOR.items()}, {}, 1e5, engine=engine))
    ms.write_result(cycle, common_path)
    saved = ms.read_result(common_path)
    assert (saved["eigenvalue"], saved["multipliers"]) == (cycle.eigenvalue, cycle.multipliers)
    assert saved.table("knobs").to_dict("list") == cycle.to_pandas("knobs").to_dict("list")
    np.testing.assert_array_equal(saved.table("cycle")["Y"], cycle.counts["Y"])


def test_a_network_is_no_model():
    with pytest.raises(ms.InputError, match="read_model"):
        ms.limit_cycle(ms.models.ring(4))
