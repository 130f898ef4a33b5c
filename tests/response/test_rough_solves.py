"""What is built from rough solves, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
import reference
import samples

import markovsync as ms
from markovsync.solve.cycle import Cycle

OMEGA = {"chemical_clock": 0.9, "gene_circuit": 1.2, "stiff_graph": 0.05, "queues": 0.3}


def with_windings(name, states=125, seed=0):
    sample, rng = samples.of_family(name, states), np.random.default_rng(seed)
    drive = sample.rate * np.exp(2j * np.pi * rng.random(len(sample.rate)))
    return replace(sample, winding=rng.integers(-1, 2, len(sample.rate)) * 1.0, drive=drive)


@pytest.mark.parametrize(("name", "unit"), list(zip(OMEGA, (1, 1e-20, 1, 1e20), strict=True)))
@pytest.mark.parametrize(("objective", "minimize"), [("slope", False), ("shift", True)])
def test_the_value_and_the_residual_are_true(engine, name, unit, objective, minimize):
    sample, omega = with_windings(name), OMEGA[name]
    form = reference.response_form(sample, omega, slope=objective == "slope")
    form = 2 * np.pi * (form + form.conj().T) / unit ** (1 + (objective == "slope"))
    network, values = sample.rescaled(unit).network(engine), np.linalg.eigvalsh(form)
    best = ms.Oscillator(network, method="iterative").optimize(omega * unit, objective, minimize=minimize)
    protocol = network.gather(best.protocol)
    assert best.value == pytest.approx(values[0 if minimize else -1], rel=1e-9, abs=0)
    residual = np.linalg.norm(form @ protocol - best.value * protocol) / abs(values).max()
    assert residual < best.residual + 1e-10 < 3e-10


@pytest.mark.parametrize("objective", ["diffusion", "peclet"])
@pytest.mark.parametrize("limits", ["count", "knobs"])
def test_two_stages_equal_the_dense_route(engine, objective, limits):
    sample = with_windings("gene_circuit")
    knobs = {"all": sample.rate, "some": sample.rate * (sample.source % 2), "wave": sample.drive}
    given = {"linewidth": 0.1} | ({"count": 2} if limits == "count" else {"knobs": knobs})
    exact = ms.Oscillator(sample.network(), method="dense")
    network = sample.network(engine)
    best = ms.Oscillator(network, method="iterative").optimize(1.2, objective, **given)
    assert best.values == pytest.approx(exact.optimize(1.2, objective, **given).values, rel=1e-9, abs=0)
    reached = exact.response(network.gather(best.protocol), 1.2, linewidth=0.1)
    assert getattr(reached, f"{objective}_shift") == pytest.approx(best.value, rel=1e-9, abs=0)


def test_a_clocks_protocol_takes_few_solves_and_its_response_fewer(monkeypatch):
    network = samples.of_family("gene_circuit", 3000).network()
    mode = ms.clock_mode(network)
    clock, omega = ms.Oscillator(network, ms.section_from_mode(mode), method="sparse"), -mode.eigenvalue.imag
    monkeypatch.setattr("markovsync.solve.policy._MODEST_WIDTH", 0)
    monkeypatch.setattr("markovsync.solve.policy.Policy._lu_is_cheap", False)
    calls, apply = [], Cycle.__call__
    monkeypatch.setattr(Cycle, "__call__", lambda *given: calls.append(1) or apply(*given))

    def cycles(task):
        calls.clear()
        return task(), len(calls)

    clock.response(network.rate, omega)
    best, spent = cycles(lambda: clock.optimize(omega))
    again, elsewhere = (
        cycles(lambda w=w: clock.response(best.protocol, w))[1] for w in (omega, 1.001 * omega)
    )
    assert spent < 15 * elsewhere / 2 and again < elsewhere / 3


@pytest.mark.parametrize(
    ("name", "capacity"), [("gene_circuit", 64), ("chemical_clock", 20), ("stiff_graph", 64)]
)
def test_a_projected_sweep_equals_single_solves(engine, monkeypatch, name, capacity):
    """Small bases have to split the band."""
    monkeypatch.setattr("markovsync.solve.policy.Policy._prefers_polynomials", False)
    monkeypatch.setattr("markovsync.dynamics.reduction._CAPACITY", capacity)
    sample, omega = with_windings(name, 200), OMEGA[name] * np.linspace(0, 2, 17 if capacity == 64 else 40)
    swept = ms.Oscillator(sample.network(engine), method="iterative").response(omega=omega)
    single = ms.Oscillator(sample.network(), method="dense").response(omega=omega)
    assert "projection" in swept.method and swept.residual < 2e-11
    for key in ("frequency_shift", "slope", "diffusion_shift"):
        expected = getattr(single, key)
        assert getattr(swept, key) == pytest.approx(expected, rel=0, abs=1e-9 * abs(expected).max())


def test_a_projected_power_spectrum_equals_the_dense_one(engine, monkeypatch):
    monkeypatch.setattr("markovsync.solve.policy.Policy._prefers_polynomials", False)
    sample, omega = samples.of_family("gene_circuit", 200), np.linspace(0.1, 3, 12)
    signal = np.cos(np.arange(sample.states))
    found = ms.power_spectrum(sample.network(engine), signal, omega, method="iterative")
    assert "projection" in found.method
    assert found.values == pytest.approx(ms.power_spectrum(sample.network(), signal, omega).values, rel=1e-9)
