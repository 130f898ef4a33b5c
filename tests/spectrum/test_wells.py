"""Chains with wells so deep that their barriers underflow, and modes so slow that they drown in rounding."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import samples

import markovsync as ms
from markovsync.cli import main


def exact_stationary(sample):
    """By Gaussian elimination in rational numbers."""
    size = sample.states
    rows = [[Fraction(0)] * size for _ in range(size)]
    for source, target, rate in zip(sample.source, sample.target, map(Fraction, sample.rate), strict=True):
        rows[target][source] += rate
        rows[source][source] -= rate
    for k in range(size - 1):
        for row in rows[k + 1 :]:
            if factor := row[k] / rows[k][k]:
                row[k:] = [a - factor * b for a, b in zip(row[k:], rows[k][k:], strict=True)]
    p = [Fraction(1)] * size
    for k in reversed(range(size - 1)):
        p[k] = -sum(a * b for a, b in zip(rows[k][k + 1 :], p[k + 1 :], strict=True)) / rows[k][k]
    return np.array([float(weight / sum(p)) for weight in p])


def wells(seed):
    """A driven ring through wells of about equal depth, each behind a barrier of up to 4000 binary orders."""
    rng = np.random.default_rng(seed)
    energy = []
    for _ in range(rng.integers(2, 5)):
        slope = np.cumsum(rng.integers(200, 800, rng.integers(1, 6)))
        energy += [rng.integers(8), *slope, *slope[-2::-1]]
    here, there = np.arange(len(energy)), np.roll(np.arange(len(energy)), -1)
    source, target, energy = np.append(here, there), np.append(there, here), np.array(energy)
    rate = np.ldexp(rng.integers(1, 9, len(source)) / 8, np.minimum(energy[source] - energy[target], 0))
    return samples.Sample(len(energy), source, target, rate).shuffled(seed)


def landscape(energy, source, target):
    """Metropolis rates both ways, and the Boltzmann distribution."""
    source, target = np.append(source, target), np.append(target, source)
    rate, weights = np.exp(np.minimum(energy[source] - energy[target], 0)), np.exp(energy.min() - energy)
    return samples.Sample(len(energy), source, target, rate), weights / weights.sum()


@pytest.mark.parametrize("method", ["auto", "sparse", "lu"])
@pytest.mark.parametrize("seed", range(8))
def test_wells_equal_exact_arithmetic(engine, seed, method):
    sample = wells(seed)
    found = ms.stationary(network := sample.network(engine), method=method)
    assert network.gather(found.probability) == pytest.approx(exact_stationary(sample), rel=1e-11, abs=1e-290)


def test_iteration_alone_refuses_them(engine):
    with pytest.raises(ms.ConvergenceError):
        ms.stationary(wells(0).network(engine), method="iterative")


@pytest.mark.parametrize("count", [1, 2])
def test_a_cold_plane_too_large_to_be_cheap(engine, monkeypatch, count):
    monkeypatch.setattr("markovsync.solve.sparse_gth._CHEAP_WORK", 0)
    state = np.arange(48 * 48).reshape(48, 48)
    x, y = np.divmod(state.ravel(), 48)
    energy = np.min([9 * ((x - a) ** 2 + (y - 5) ** 2) + a / 40 for a in (4, 40)[:count]], axis=0)
    ends = (np.append(state[:-1], state[:, :-1]), np.append(state[1:], state[:, 1:]))
    sample, expected = landscape(np.minimum(energy, 300 * np.sqrt(energy)) / 2, *ends)
    found = ms.stationary(network := sample.network(engine))
    assert network.gather(found.probability) == pytest.approx(expected, rel=1e-7, abs=1e-30)
    assert ("extended" in found.method) == (count == 2)


def test_schloegls_model_at_a_large_volume(engine):
    reactions = [
        ({}, {"X": 1}, 0.6),
        ({"X": 1}, {}, 2.95),
        ({"X": 2}, {"X": 3}, 3),
        ({"X": 3}, {"X": 2}, 0.6),
    ]
    network, x = ms.mass_action(reactions, {"X": 30_000}, 6000, engine=engine), np.arange(30_001) / 6000
    up, down = 0.6 + 3 * x * (x - 1 / 6000), 2.95 * x + 0.6 * x * (x - 1 / 6000) * (x - 2 / 6000)
    logs = np.append(0, np.cumsum(np.log(up[:-1] / down[1:])))
    weights = np.exp(logs - logs.max())
    assert network.gather(ms.stationary(network).probability) == pytest.approx(
        weights / weights.sum(), abs=1e-11
    )


def test_a_diffusion_that_no_float_holds_is_not_given(caplog):
    sample, p = landscape(np.array([0, 400, 800, 400, 1.0]), np.arange(4), np.arange(1, 5))
    ends = np.append(sample.source, [0, 4]), np.append(sample.target, [0, 4])
    network = ms.Network.from_edges(*ends, np.append(sample.rate, [1, 3]), winding=[0] * 8 + [1, 1])
    clock = ms.Oscillator(network)
    assert clock.frequency == pytest.approx(2 * np.pi * (p[0] + 3 * p[4]))
    assert np.isnan(clock.diffusion) and "too rarely" in caplog.text
    with pytest.raises(ms.ConvergenceError, match="too rarely"):
        clock.response(network.rate, 1.0)


def precise_ratio(sample):
    with mpmath.workdps(150):
        matrix = mpmath.zeros(sample.states)
        for source, target, rate in zip(
            sample.source.tolist(), sample.target.tolist(), sample.rate, strict=True
        ):
            matrix[target, source] += rate
            matrix[source, source] -= rate
        return max(float(abs(v.imag / v.real)) for v in sorted(mpmath.eig(matrix, right=False), key=abs)[1:])


@pytest.mark.parametrize("fast", [1e6, 1e9, 1e13, 1e16, 1e40])
def test_a_slow_cycle_beside_a_fast_exchange(engine, fast):
    rates = np.array([2, 1, fast, 3 * fast, 1.5, 1, fast**0.5, fast**0.5])
    sample = samples.Sample(6, np.array([0, 1, 2, 3, 3, 4, 4, 5]), np.array([1, 2, 3, 2, 4, 0, 5, 4]), rates)
    mode = ms.most_coherent_mode(sample.network(engine))
    assert mode.ratio == pytest.approx(precise_ratio(sample), rel=1e-7) and mode.is_global


def cycle_of_cliques(size, slow):
    """Five reversible graphs, passed in a slow cycle, so that the best ratio is about cot(π/5)."""
    part = samples.reversible(size, 1, decades=0.3)[0]
    offsets, links = size * np.arange(5), np.full(5, slow)
    source, target = ((ends + offsets[:, None]).ravel() for ends in (part.source, part.target))
    ends = np.append(source, offsets), np.append(target, np.roll(offsets, -1))
    return samples.Sample(5 * size, *ends, np.append(np.tile(part.rate, 5), links))


@pytest.mark.parametrize(("size", "method"), [(4, "auto"), (70, "auto"), (70, "lu"), (70, "iterative")])
@pytest.mark.parametrize("slow", [1e-8, 1e-20])
def test_a_slow_cycle_of_wells_is_found_or_said_to_be_hidden(size, method, slow):
    try:
        with ms.time_limit(None if method == "auto" else 5):
            mode = ms.most_coherent_mode(cycle_of_cliques(size, slow).network(), method=method)
    except ms.ConvergenceError as error:
        assert method != "auto" and error.partial.upper_bound > 1.376
    else:
        assert mode.upper_bound > 1.376
        assert mode.ratio == pytest.approx(1 / np.tan(np.pi / 5), rel=1e-4) or not mode.is_global


def test_analyze_gives_no_modes_that_rounding_has_made(tmp_path, capsys):
    (tmp_path / "stiff.csv").write_text("from,to,rate\na,b,2\nb,c,1\nc,d,1e18\nd,c,1e18\nd,a,4\n")
    words = ["analyze", str(tmp_path / "stiff.csv"), "--json"]
    assert main(words) == 3
    capsys.readouterr()
    assert main([*words, "--no-modes"]) in (0, 3)
    found = json.loads(capsys.readouterr().out)
    assert found["ratio"] == pytest.approx(7**0.5 / 5) and found["frequency"] == pytest.approx(np.pi)
