"""Depth, relative cost, knobs and the precision objectives, against dense forms and Floquet eigenvalues."""

import itertools
from pathlib import Path

import dense_driving
import numpy as np
import pytest
from scipy import linalg

import markovsync as ms
from markovsync.response.optimize import bounded

MOTOR = Path(__file__).resolve().parents[2] / "examples" / "motor.csv"
SHIFTS = {
    "shift": "frequency_shift",
    "slope": "slope",
    "peclet": "peclet_shift",
    "diffusion": "diffusion_shift",
}
OMEGA = 2.3


def floquet(network, drive, objective, linewidth=0.0):
    """The objective's coefficient of ε², from the eigenvalue of the tilted Floquet matrix."""
    driven = network.replace(drive=drive)
    eps = 0.01 / (2 * abs(network.gather(drive)) / network.gather(network.rate)).max()

    def values(omega):
        def exact(amplitude):
            frequency, diffusion = dense_driving.driven(driven, omega, amplitude, linewidth, 3)
            return frequency, diffusion, frequency / diffusion

        return dense_driving.second_order(exact, eps)

    if objective == "slope":
        return (values(OMEGA + 2e-3)[0] - values(OMEGA - 2e-3)[0]) / 4e-3
    return values(OMEGA)[["shift", "diffusion", "peclet"].index(objective)]


def form_on(network, patterns, objective, linewidth=0.0):
    """By polarisation of the dense response, which has its own tests against Floquet eigenvalues."""
    whole = [network.gather(c) for c in (network.source, network.target, network.rate, network.winding)]
    clock = ms.Oscillator(ms.Network.from_edges(*whole[:3], winding=whole[3], engine="scipy"), method="dense")
    form = np.zeros((len(patterns),) * 2, complex)
    for j, k in itertools.combinations_with_replacement(range(len(patterns)), 2):
        for turn in (1, 1j, -1, -1j):
            response = clock.response(patterns[j] + turn * patterns[k], OMEGA, linewidth=linewidth)
            form[j, k] += getattr(response, SHIFTS[objective]) / turn / 4
        form[k, j] = form[j, k].conjugate()
    return form


def knobs_of(network, count=3):
    """They overlap."""
    rng, rate = np.random.default_rng(3), network.gather(network.rate)
    return {f"k{k}": rate * rng.normal(size=len(rate)) * (rng.random(len(rate)) < 0.6) for k in range(count)}


@pytest.mark.parametrize(("objective", "linewidth"), [("peclet", 0), ("diffusion", 0.7)])
def test_the_most_precise_clock(engine, objective, linewidth):
    network = dense_driving.irregular(1, 3, engine)
    values = np.linalg.eigvalsh(form_on(network, np.eye(network.transitions), objective, linewidth))
    clock = ms.Oscillator(network, method="sparse")
    for minimize in (False, True):
        best = clock.optimize(OMEGA, objective, minimize=minimize, linewidth=linewidth)
        assert best.value == pytest.approx(values[-1 + minimize], rel=1e-8)
        assert floquet(network, best.protocol, objective, linewidth) == pytest.approx(best.value, rel=1e-4)


@pytest.mark.parametrize("objective", ["peclet", "diffusion"])
def test_precision_by_lanczos_with_a_relative_cost(engine, objective):
    network = dense_driving.irregular(2, 15, engine)
    best = ms.Oscillator(network, method="iterative").optimize(
        OMEGA, objective, cost="relative", linewidth=0.2
    )
    assert best.method.startswith("Lanczos")
    assert np.linalg.norm(network.gather(best.protocol / network.rate)) == pytest.approx(1)
    assert floquet(network, best.protocol, objective, 0.2) == pytest.approx(best.value, rel=1e-4)
    weighted = ms.Oscillator(network).optimize(OMEGA, objective, cost=network.rate**-2, linewidth=0.2)
    assert best.value == pytest.approx(weighted.value, rel=1e-9)


@pytest.mark.parametrize("objective", SHIFTS)
def test_a_depth_is_kept_and_its_value_is_reached(engine, objective):
    network, minimize = dense_driving.irregular(4, 6, engine), objective == "diffusion"
    best = ms.Oscillator(network, method="sparse").optimize(
        OMEGA, objective, minimize=minimize, depth=0.5, fixed=[0, 3]
    )
    modulation = network.gather(2 * abs(best.protocol) / network.rate)
    assert modulation.max() == pytest.approx(0.5, rel=1e-12) and not modulation[[0, 3]].any()
    assert floquet(network, best.protocol, objective) == pytest.approx(best.value, rel=1e-4)
    assert 1 <= best.upper_bound / best.value < 1.3
    assert (best.max_amplitude, best.reached) == pytest.approx((2, 4 * best.value))


@pytest.mark.parametrize("brisk", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_no_protocol_passes_the_upper_bound(monkeypatch, seed, brisk):
    """A knob for every transition has the semidefinite relaxation itself as its bound."""
    monkeypatch.setattr(bounded, "_BRISK_FROM", 0 if brisk else 10**6)
    network = dense_driving.irregular(seed, 9)
    clock, knobs = ms.Oscillator(network), {f"k{k}": row for k, row in enumerate(np.diag(network.rate))}
    ascent, relaxed = (clock.optimize(OMEGA, "shift", depth=1, knobs=given) for given in (None, knobs))
    assert ascent.upper_bound >= relaxed.upper_bound * (1 - 1e-8) and relaxed.upper_bound >= ascent.value
    assert ascent.value > (0.95 if brisk else 0.99) * relaxed.value


@pytest.mark.parametrize(
    ("size", "density", "least", "most"), [(100, 1, 2.675, 3.45), (600, 0.1, 28.55, 28.66)]
)
def test_bounding_each_amplitude_pays_on_the_ring_with_shortcuts(caplog, size, density, least, most):
    mode = ms.most_coherent_mode(network := ms.models.shortcuts(size, density, 0))
    clock, omega = ms.Oscillator(network, ms.section_from_mode(mode)), -mode.eigenvalue.imag
    best = clock.optimize(omega, depth=1)
    assert least <= best.value <= best.upper_bound <= most and "--depth" not in caplog.text
    assert clock.optimize(omega).reached < best.value / 5 and "--depth 1" in caplog.text


def test_what_each_limit_reaches_on_the_motor():
    clock = ms.Oscillator(network := ms.read(MOTOR))
    omega = -ms.most_coherent_mode(network).eigenvalue.imag
    assert clock.optimize(omega).reached == pytest.approx(1.3e-5, rel=0.03)
    assert clock.optimize(omega, cost="relative").reached == pytest.approx(0.90, abs=0.005)
    best = clock.optimize(omega, depth=1)
    assert best.upper_bound == pytest.approx(best.value, rel=1e-4)


def test_a_depth_does_not_depend_on_the_order_or_the_unit():
    network = dense_driving.irregular(5, 12)
    order, numbers = (np.random.default_rng(0).permutation(n) for n in (network.transitions, 12))
    ends = (numbers[network.source[order]], numbers[network.target[order]])
    other = ms.Network.from_edges(*ends, 1e6 * network.rate[order], winding=network.winding[order])
    value = ms.Oscillator(network).optimize(OMEGA, depth=0.3).value
    assert ms.Oscillator(other).optimize(1e6 * OMEGA, depth=0.6).value == pytest.approx(4 * value, rel=1e-5)


@pytest.mark.parametrize("objective", ["slope", "peclet"])
def test_overlapping_knobs(engine, objective):
    network = dense_driving.irregular(6, 8, engine)
    knobs = knobs_of(network)
    patterns, clock = np.array(list(knobs.values())), ms.Oscillator(network, method="sparse")
    form = form_on(network, patterns, objective)
    best = clock.optimize(OMEGA, objective, knobs=knobs, count=2)
    settings = np.array(list(best.knobs.values()))
    assert best.values == pytest.approx(np.linalg.eigvalsh(form)[:0:-1], rel=1e-8)
    assert network.gather(best.protocol) == pytest.approx(settings @ patterns) and linalg.norm(
        settings
    ) == pytest.approx(1)

    deep = clock.optimize(OMEGA, objective, knobs=knobs, depth=0.4)
    drive, rate = network.gather(deep.protocol), network.gather(network.rate)
    assert drive == pytest.approx(np.array(list(deep.knobs.values())) @ patterns)
    assert (2 * abs(drive) / rate).max() == pytest.approx(0.4, rel=1e-12)
    assert floquet(network, deep.protocol, objective) == pytest.approx(deep.value, rel=1e-4)
    tries = np.random.default_rng(0).normal(size=(50_000, 3, 2)) @ [1, 1j]
    tries *= 0.2 / (abs(tries @ patterns) / rate).max(axis=1, keepdims=True)
    sampled = np.einsum("ti,ij,tj->t", tries.conj(), form, tries).real.max()
    assert sampled <= deep.value <= deep.upper_bound < 1.1 * sampled


def test_a_knob_that_others_already_span_changes_no_bounded_optimum():
    clock = ms.Oscillator(network := dense_driving.irregular(7))
    knobs = knobs_of(network, 2)
    more = knobs | {"sum": 1e9 * (knobs["k0"] + knobs["k1"]), "idle": 0.0}
    value = clock.optimize(OMEGA, knobs=knobs, depth=1).value
    assert clock.optimize(OMEGA, knobs=more, depth=1).value == pytest.approx(value, rel=1e-6)


def test_where_nothing_can_be_gained_the_best_drive_is_none(caplog):
    clock = ms.Oscillator(ring := ms.models.ring(8))
    minimize = clock.response(ring.drive, 3).frequency_shift > 0
    best = clock.optimize(3, "shift", minimize=minimize, knobs={"wave": ring.drive}, depth=1)
    assert (best.value, best.reached, best.upper_bound) == (
        0,
        0,
        0,
    ) and "zero but for rounding" in caplog.text


@pytest.mark.parametrize("name", ["knobs.csv", "knobs.mtx", "knobs.npz"])
def test_knobs_are_stored_with_the_network(engine, common_path, name):
    network = dense_driving.irregular(8, engine=engine)
    knobs = dict(zip(("ATP", "load_2"), knobs_of(network, 2).values(), strict=True))
    ms.write(network.replace(knobs=knobs), common_path / name)
    again = ms.read(common_path / name, engine=engine)
    assert {key: again.gather(v).tolist() for key, v in again.knobs.items()} == {
        k: v.tolist() for k, v in knobs.items()
    }
    value = ms.Oscillator(network).optimize(OMEGA, knobs=knobs).value
    assert ms.Oscillator(again).optimize(OMEGA, knobs=True).value == pytest.approx(value)


def test_knobs_as_people_write_them(tmp_path):
    (path := tmp_path / "pump.csv").write_text(
        "from,to,rate,Knob ATP level (1/s)\na,b,2,2\nb,c,1,\nc,a,3,0\n"
    )
    network = ms.read(path)
    assert network.knobs["ATP_level"].tolist() == [2, 0, 0]
    assert ms.Network.from_networkx(network.to_networkx()).knobs["ATP_level"].tolist() == [2, 0, 0]


def test_rate_constants_are_knobs():
    network = ms.models.brusselator(0.5, size=12)
    assert list(network.knobs) == ["a", "b", "k2", "k3"]
    assert network.knobs["b"] == pytest.approx(
        (ms.models.brusselator(0.5, b=3.3, size=12).rate - network.rate) * 10
    )
    clock = ms.Oscillator(network)
    best = clock.optimize(1, knobs="a", depth=1, minimize=clock.response(omega=1).slope < 0)
    assert best.knobs == {"a": pytest.approx(0.5)} and best.value == pytest.approx(
        clock.response(omega=1).slope
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"depth": 1.2}, "at most 1"),
        ({"depth": 0}, "must be positive"),
        ({"depth": 1, "count": 2}, "count must be 1"),
        ({"depth": 1, "tied": [[0, 1]]}, "make a knob"),
        ({"depth": 1, "cost": "relative"}, "takes the place of a cost"),
        ({"depth": 1, "fixed": range(5)}, "no transition"),
        ({"cost": "relativ"}, "must be one of relative"),
        ({"knobs": True}, "has no knobs"),
        ({"knobs": {"atp": [1, 2, 3, 4, 5, 6]}}, "the knob 'atp'.* shape"),
        ({"knobs": {"atp": 0}}, "act on no transition"),
        ({"knobs": {"atp": 1}, "count": 2}, "2 are asked for"),
    ],
)
def test_bad_limits(engine, arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.Oscillator(ms.models.ring(5, engine=engine)).optimize(6, **arguments)
