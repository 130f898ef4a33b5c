from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import reference
import samples

import markovsync as ms

METHODS = ["auto", "sparse", "lu", "iterative"]
SAMPLE = samples.irregular()
QUANTITIES = ("frequency_shift", "slope", "diffusion_shift")


@cache
def expected(omega, linewidth):
    undriven, (shift, diffusion) = reference.cumulants(SAMPLE, omega, linewidth)
    form = reference.response_form(SAMPLE, omega, linewidth, slope=True)
    return undriven, (shift, 4 * np.pi * (SAMPLE.drive.conj() @ form @ SAMPLE.drive).real, diffusion)


def values(response):
    return np.array([getattr(response, name) for name in QUANTITIES])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("omega", "linewidth"), [(0.4, 0), (-0.7, 0.2), (0, 0.3)])
def test_equals_dense(engine, method, omega, linewidth):
    (frequency, diffusion), shifts = expected(omega, linewidth)
    clock = ms.Oscillator(SAMPLE.network(engine), method=method)
    response = clock.response(omega=omega, linewidth=linewidth)
    assert (clock.frequency, clock.diffusion, clock.peclet) == pytest.approx(
        (frequency, diffusion, frequency / diffusion), rel=1e-9
    )
    assert values(response) == pytest.approx(shifts, rel=1e-8)
    assert response.peclet_shift == pytest.approx(
        shifts[0] / diffusion - frequency * shifts[2] / diffusion**2, rel=1e-8
    )
    assert response.residual < 1e-10


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_bilinear_form(engine, method):
    other = np.exp(1j * np.arange(len(SAMPLE.rate)))
    found = ms.Oscillator(SAMPLE.network(engine), method=method).bilinear(
        other, SAMPLE.drive, 0.5, linewidth=0.1
    )
    assert found == pytest.approx(
        other.conj() @ reference.response_form(SAMPLE, 0.5, 0.1) @ SAMPLE.drive, rel=1e-9
    )


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_zero_frequency_is_the_limit(engine, method):
    clock = ms.Oscillator(SAMPLE.network(engine), method=method)
    at_zero, tiny, small = (values(clock.response(omega=omega)) for omega in (0, 1e-13, 1e-9))
    assert tiny == pytest.approx(at_zero, rel=1e-8)
    assert small == pytest.approx(at_zero, rel=1e-5)


@pytest.mark.parametrize(("method", "name"), [("lu", "LU"), ("iterative", "Newton")])
@pytest.mark.parametrize("linewidth", [0, 0.05])
def test_a_sweep_equals_single_solves(engine, method, name, linewidth):
    omegas, network = np.linspace(-0.5, 3, 36), SAMPLE.network(engine)
    swept = ms.Oscillator(network, method=method).response(omega=omegas, linewidth=linewidth)
    single = values(ms.Oscillator(SAMPLE.network()).response(omega=omegas, linewidth=linewidth))
    assert name in swept.method
    assert (abs(values(swept) - single).max(axis=1) < 1e-9 * abs(single).max(axis=1)).all()


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_all_modes_sum_to_the_exact_response(engine, method):
    network = SAMPLE.network(engine)
    modes = ms.modes_near(network, 0.4, network.states - 1, method=method)
    response = ms.Oscillator(network).response(omega=0.4, modes=modes)
    assert values(response) == pytest.approx(expected(0.4, 0)[1], rel=1e-8)
    assert response.truncation_error < 1e-8


def test_a_truncated_response_reports_its_true_error(engine):
    network = SAMPLE.network(engine)
    response = ms.Oscillator(network).response(omega=[0.4], modes=ms.modes_near(network, 0.4, 5))
    exact = expected(0.4, 0)[1][0]
    assert response.truncation_error == pytest.approx(abs(response.frequency_shift / exact - 1))
    assert response.truncation_error > 1e-3


def test_modes_of_another_network_are_refused():
    with pytest.raises(ms.InputError, match="another network"):
        ms.Oscillator(SAMPLE.network()).response(
            omega=1, modes=ms.modes_near(samples.irregular(seed=1).network(), 1, 2)
        )


@pytest.mark.parametrize(("size", "method"), [(2, "auto"), (10, "sparse"), (30_000, "auto")])
def test_ring_equals_the_papers_closed_form(engine, size, method):
    gamma, omega, half = 0.1, 7, np.pi / size
    flow = -2j * size * np.sin(half) * np.exp(-1j * half)
    eigenvalue = flow - 4 * size * gamma * np.sin(half) ** 2
    clock = ms.Oscillator(ms.models.ring(size, gamma, engine=engine), method=method)
    assert (clock.frequency, clock.diffusion) == pytest.approx(
        (2 * np.pi, 2 * np.pi**2 * (1 + 2 * gamma) / size), rel=1e-9
    )
    if size > 2:
        shift = -np.pi * (flow / (eigenvalue + 1j * omega)).real
        assert clock.response(omega=omega).frequency_shift == pytest.approx(shift, rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_labels_unit_of_time_and_section_do_not_matter(seed):
    sample, rng = samples.irregular(1500, seed), np.random.default_rng(seed)
    gauge, unit = rng.integers(-2, 3, sample.states), 10 ** rng.uniform(-8, 8)
    moved = replace(sample, winding=sample.winding + gauge[sample.target] - gauge[sample.source])
    first = ms.Oscillator(sample.network(), method="sparse")
    second = ms.Oscillator(moved.shuffled(seed).rescaled(unit).network(), method="sparse")
    assert (second.frequency / unit, second.peclet) == pytest.approx(
        (first.frequency, first.peclet), rel=1e-9
    )
    rescaled = values(second.response(omega=0.3 * unit)) / [unit, 1, unit]
    assert rescaled == pytest.approx(values(first.response(omega=0.3)), rel=1e-8)


def test_eliminating_chains_changes_nothing(engine):
    sample = samples.ring_with_shortcuts(2500, 0.01, 0, decades=1)
    network = replace(
        sample, winding=1.0 * (sample.source % 7 == 0), drive=np.exp(1j * sample.target)
    ).network(engine)
    eliminated, iterated = (ms.Oscillator(network, method=method) for method in ("auto", "iterative"))
    assert "chains" in eliminated.method
    assert eliminated.peclet == pytest.approx(iterated.peclet, rel=1e-9)
    assert values(eliminated.response(omega=0.03)) == pytest.approx(
        values(iterated.response(omega=0.03)), rel=1e-8
    )


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_section_from_the_mode(engine, method):
    eigenvalues, vectors = np.linalg.eig(SAMPLE.matrix())
    phase = np.angle(
        vectors[
            :, np.where(abs(eigenvalues) > 1e-9, eigenvalues.imag / (eigenvalues.real - 1e-300), 0).argmax()
        ]
    )
    step = np.angle(np.exp(1j * (phase[SAMPLE.target] - phase[SAMPLE.source])))
    network = replace(SAMPLE, winding=None).network(engine)
    section = ms.section_from_mode(ms.most_coherent_mode(network, method=method))
    frequency = (SAMPLE.rate * reference.stationary(SAMPLE)[SAMPLE.source]) @ step
    assert frequency > 0
    assert ms.Oscillator(network, section).frequency == pytest.approx(frequency, rel=1e-9)
    assert ms.Oscillator(network, method=method).frequency == pytest.approx(frequency, rel=1e-9)


@pytest.mark.parametrize("leak", [1e-4, 1e-13])
def test_two_clocks_that_rarely_swap(leak, caplog):
    source, target = [0, 1, 2, 3, 4, 5, 0, 3], [1, 2, 0, 4, 5, 3, 3, 0]
    rate, winding = [1.1, 1.1, 1.1, 3.3, 3.3, 3.3, leak, leak], [1, 0, 0, 1, 0, 0, 0, 0]
    clock = ms.Oscillator(ms.Network.from_edges(source, target, rate, winding=winding))
    assert clock.frequency == pytest.approx(2 * np.pi * 2.2 / 3, rel=1e-12)
    # Telegraph noise between the two frequencies, which switches at the rate leak/3.
    assert clock.diffusion == pytest.approx((2 * np.pi * 1.1 / 3) ** 2 * 1.5 / leak, rel=10 * leak + 1e-9)
    assert ("relaxes so slowly" in caplog.text) == (leak < 1e-10)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("method", ["auto", "iterative"])
def test_a_section_that_every_cycle_crosses_both_ways_counts_nothing(engine, method, whole, caplog):
    network, height = SAMPLE.network(engine), 3 * np.random.default_rng(0).random(SAMPLE.states)
    height = np.floor(height) if whole else height
    clock = ms.Oscillator(network, height[network.target] - height[network.source], method=method)
    assert clock.frequency == clock.diffusion == 0 and np.isnan(clock.peclet)
    assert engine.ranks.any("counts no turns" in caplog.text)
    assert not values(clock.response(omega=0.4)).any()
    with pytest.raises(ms.InputError, match="does not diffuse"):
        clock.optimize(0.4, "peclet")


def test_a_very_rare_turn_is_counted_beside_windings_that_cancel():
    """Two states swap all the time, and once in a long while a third closes a cycle: a Poisson process."""
    network = ms.Network.from_edges([0, 1, 1, 2], [1, 0, 2, 0], [1, 1, 1e-12, 1])
    clock = ms.Oscillator(network, [1, -1, 0, 0])
    assert clock.frequency == pytest.approx(np.pi * 1e-12, rel=1e-3, abs=0)
    assert clock.peclet == pytest.approx(1 / np.pi, rel=1e-3)


def test_a_missing_drive_says_how_to_get_one(engine):
    with pytest.raises(ms.InputError, match="markovsync optimize"):
        ms.Oscillator(replace(SAMPLE, drive=None).network(engine)).response(omega=1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"omega": np.inf},
        {"omega": []},
        {"omega": 1j},
        {"omega": 1, "linewidth": -1},
        {"omega": 1, "drive": [1]},
    ],
)
def test_bad_arguments(engine, arguments):
    with pytest.raises(ms.InputError, match=list(arguments)[-1]):
        ms.Oscillator(SAMPLE.network(engine)).response(**arguments)


def test_a_sweep_centred_on_a_sharp_resonance_shares_its_factorisations(monkeypatch):
    ring = ms.models.ring(50_000, 0.1)
    clock, omega = ms.Oscillator(ring), 2 * np.pi + np.linspace(-2, 2, 41)
    poles, solver = [], clock._drift.solver
    monkeypatch.setattr(clock._drift, "solver", lambda pole, **how: poles.append(pole) or solver(pole, **how))
    shifts = clock.response(omega=omega).frequency_shift
    assert shifts == pytest.approx(
        ms.theory.driven_ring(50_000, 0.1, omega).frequency_shift, rel=1e-7, abs=1e-3
    )
    assert len(poles) < 5
