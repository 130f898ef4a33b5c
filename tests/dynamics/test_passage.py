"""Passage times and committors against dense algebra, exact arithmetic and simulation."""

import gillespie
import mpmath
import numpy as np
import pytest
import samples
from scipy import linalg, stats

import markovsync as ms

SAMPLE = samples.irregular(50)
METHODS = ["dense", "lu", "iterative"]


def exact_solver(sample, ends):
    """Solves Wᵀx = −b off the `ends`, with 80 digits."""
    kept = np.setdiff1d(np.arange(sample.states), ends)

    def solve(reward):
        with mpmath.workdps(80):
            matrix = mpmath.zeros(sample.states)
            for source, target, rate in zip(
                sample.source.tolist(), sample.target.tolist(), sample.rate, strict=True
            ):
                matrix[source, target] -= rate
                matrix[source, source] += rate
            part = mpmath.matrix([[matrix[j, k] for k in kept.tolist()] for j in kept.tolist()])
            x = np.zeros(sample.states)
            x[kept] = list(mpmath.lu_solve(part, reward[kept].tolist()))
            return x

    return solve


@pytest.mark.parametrize("method", METHODS)
def test_against_dense_algebra(engine, method):
    network, times, kept = SAMPLE.network(engine), [0, 1, 30, 1e9], np.setdiff1d(np.arange(50), [4, 9])
    result = ms.first_passage(network, [4, 9], start=0, times=times, method=method)
    part = SAMPLE.matrix()[np.ix_(kept, kept)]
    mean = np.linalg.solve(part.T, -np.ones(48))
    variance = np.linalg.solve(part.T, -2 * mean) - mean**2
    assert network.gather(result.mean)[kept] == pytest.approx(mean, rel=1e-9)
    assert network.gather(result.variance)[kept] == pytest.approx(variance, rel=1e-9)
    assert (result.start_mean, result.start_variance) == pytest.approx((mean[0], variance[0]))
    left = np.array([linalg.expm(min(t, 1e5) * part)[:, 0] for t in times])
    assert result.probability == pytest.approx(1 - left.sum(axis=1), abs=1e-9)
    assert result.density == pytest.approx(-left @ part.sum(axis=0), abs=1e-9)
    assert not network.gather(result.mean)[[4, 9]].any() and result.error < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_committors_against_dense_algebra(engine, method):
    network, matrix = SAMPLE.network(engine), SAMPLE.matrix()
    result = ms.committor(network, [0, 1], np.isin(np.arange(50), [20, 30]), method=method)
    p = linalg.null_space(matrix).ravel() / linalg.null_space(matrix).sum()

    def harmonic(rows, ones):
        rows = rows.copy()
        rows[[0, 1, 20, 30]] = np.eye(50)[[0, 1, 20, 30]]
        return np.linalg.solve(rows, np.isin(np.arange(50), ones))

    forward, backward = harmonic(matrix.T, [20, 30]), harmonic(matrix * p / p[:, None], [0, 1])
    flux = (
        (p * backward)[SAMPLE.source]
        * SAMPLE.rate
        * forward[SAMPLE.target]
        * (SAMPLE.source != SAMPLE.target)
    )
    for found, expected in ((result.forward, forward), (result.backward, backward), (result.flux, flux)):
        assert network.gather(found) == pytest.approx(expected, abs=1e-10)
    total = flux[np.isin(SAMPLE.target, [20, 30])].sum()
    assert (result.total_flux, result.rate) == pytest.approx((total, total / (p @ backward)), rel=1e-9)


def test_against_simulation():
    rng, states, time = np.random.default_rng(1), np.zeros(8000, int), np.zeros(8000)
    while len(going := np.flatnonzero((states != 4) & (states != 9))):
        waits, taken = gillespie.jumps(SAMPLE, states[going], rng)
        time[going], states[going] = time[going] + waits, SAMPLE.target[taken]
    quantiles = np.quantile(time, [0.1, 0.5, 0.9])
    result = ms.first_passage(SAMPLE.network(), [4, 9], start=0, times=quantiles)
    assert result.start_mean == pytest.approx(time.mean(), abs=4 * stats.sem(time))
    assert result.start_variance == pytest.approx(time.var(), rel=0.12)
    assert result.probability == pytest.approx([0.1, 0.5, 0.9], abs=0.02)
    assert ms.committor(SAMPLE.network(), 4, 9).forward[0] == pytest.approx(np.mean(states == 9), abs=0.02)


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("depth", [20, 46])
def test_a_high_barrier(engine, method, depth):
    sample, targets = samples.double_well(31, depth), list(range(26, 31))
    network, solve = sample.network(engine), exact_solver(sample, targets)
    result, mean = ms.first_passage(network, targets, method=method), solve(np.ones(31))
    assert mean[3] > np.exp(depth) and result.error < 1e-7
    assert network.gather(result.mean) == pytest.approx(mean, rel=1e-8, abs=0)
    assert network.gather(result.variance) == pytest.approx(solve(2 * mean) - mean**2, rel=1e-7, abs=0)


@pytest.mark.parametrize(("method", "width"), [("iterative", 7), ("auto", 90)])
def test_a_high_barrier_across_a_lattice(engine, method, width):
    """A second coordinate that runs by itself changes no passage time."""
    line, targets = samples.double_well(31, 46), list(range(26, 31))
    side = ms.models.ring(width, 0.5, engine=engine)
    lattice = ms.couple(line.network(engine), side).first
    result = ms.first_passage(lattice, lattice.labels // width >= 26, method=method)
    mean = exact_solver(line, targets)(np.ones(31))
    assert lattice.gather(result.mean) == pytest.approx(np.repeat(mean, width), rel=1e-7, abs=0)


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_the_rate_over_a_high_barrier(engine, method):
    sample = samples.double_well(31, 46)
    result = ms.committor(network := sample.network(engine), range(4), range(27, 31), method=method)
    forward = exact_solver(sample, [*range(4), *range(27, 31)])(sample.matrix()[27:].sum(axis=0))
    assert network.gather(result.forward)[:27] == pytest.approx(forward[:27], rel=1e-8, abs=0)
    assert network.gather(result.backward)[::-1][:27] == pytest.approx(forward[:27], rel=1e-8, abs=0)
    passage = ms.first_passage(network, range(27, 31), start=3, times=1 / result.rate, method=method)
    assert result.rate * passage.start_mean == pytest.approx(1, rel=1e-8) and result.rate < 1e-20
    assert passage.probability == pytest.approx(1 - 1 / np.e, abs=1e-7)


# 2, 21 and 58 have a light well, whose weight an iteration gets far less right than that of the others.
@pytest.mark.parametrize("seed", [*range(6), 21, 58, 219, 280])
def test_many_wells_are_right_or_refused(seed):
    sample = samples.reversible(24, seed, decades=40)[0].rescaled(10.0 ** (3 * (seed % 6) - 9))
    mean = exact_solver(sample, [0])(np.ones(24))
    for method in ("auto", "sparse", "iterative"):
        try:
            result = ms.first_passage(sample.network(), 0, method=method)
        except ms.ConvergenceError:
            assert method == "iterative"
        else:
            assert result.mean == pytest.approx(mean, rel=max(10 * result.error, 1e-8), abs=0)


def test_a_sharp_passage_keeps_the_digits_of_its_variance():
    result = ms.first_passage(ms.models.ring(5000), 4999, start=0)
    assert (result.start_mean, result.start_variance) == pytest.approx(
        (4999 / 5000, 4999 / 5000**2), rel=1e-9
    )


def test_other_ends_make_the_mean_infinite(engine, caplog):
    fork = ms.Network.from_edges(list("aabc"), list("bdcx"), [1, 3, 2, 4], engine=engine)
    result = ms.first_passage(fork, "x", start="a", times=1e3)
    assert dict(result.to_pandas()["mean"]) == pytest.approx(
        {"a": np.inf, "b": 0.75, "c": 0.25, "d": np.inf, "x": 0}
    )
    assert result.probability == pytest.approx(0.25) and result.start_mean == np.inf
    split = ms.committor(fork, "d", "x")
    assert split.to_pandas()["forward"]["a"] == pytest.approx(0.25) and np.isnan(split.rate)
    assert ms.committor(fork, "b", "d").to_pandas()["forward"].to_dict() == pytest.approx(
        {"a": 0.75, "b": 0, "c": 0, "d": 1, "x": 0}
    )
    assert engine.ranks.rank or ("infinite" in caplog.text and "only the forward" in caplog.text)


def test_ways_to_name_the_targets(engine):
    network = ms.mass_action([({}, {"X": 1}, 2), ({"X": 1}, {}, 1)], {"X": 6}, engine=engine)
    ways = (
        [5, 6],
        {6, 5},
        np.array([5, 6]),
        "X>=5",
        ["X=5", {"X": 6}],
        "X>4,X<9",
        network.labels > 4,
        ["5", "6"],
    )
    means = [ms.first_passage(network, way, start="X=0").start_mean for way in ways]
    assert means == pytest.approx([means[0]] * len(ways))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda chain: ms.first_passage(chain, "a"), "unreachable"),
        (lambda chain: ms.first_passage(chain, "b", start="c"), "unreachable from the start"),
        (lambda chain: ms.first_passage(chain, []), "no state is among the targets"),
        (lambda chain: ms.first_passage(chain, ["b", "z"]), "'z', which is no state"),
        (lambda chain: ms.first_passage(chain, [True] * 7), "each of the 4 states"),
        (lambda chain: ms.first_passage(chain, list("abcd")), "every state is a target"),
        (lambda chain: ms.first_passage(chain, "c", times=1), "no start of its own"),
        (lambda chain: ms.first_passage(chain, "X>3"), "no species"),
        (lambda chain: ms.committor(chain, ["a", "c"], "c"), "must not overlap"),
        (lambda chain: ms.committor(chain, "c", "a"), "unreachable"),
    ],
)
def test_bad_arguments(engine, call, cause):
    with pytest.raises(ms.InputError, match=cause):
        call(ms.Network.from_edges(list("abcd"), list("bcdc"), engine=engine))


def walk_over(energy):
    """Metropolis rates along a line."""
    up, rise = np.arange(len(energy) - 1), np.diff(energy)
    return samples.Sample(
        len(energy), np.r_[up, up + 1], np.r_[up + 1, up], np.exp(-np.maximum(np.r_[rise, -rise], 0))
    )


def along_a_line(sample):
    """The stationary weights, and the resistance of each link. Sums of these subtract nothing."""
    up, down = (list(map(mpmath.mpf, half.tolist())) for half in np.split(sample.rate, 2))
    weight = np.cumprod([1, *(a / b for a, b in zip(up, down, strict=True))])
    return weight, 1 / (weight[:-1] * up)


def assert_within_the_error(result, **expected):
    for name, values in expected.items():
        found = result.network.gather(getattr(result, name)) if np.ndim(values) else getattr(result, name)
        assert found == pytest.approx(np.array(values, float), rel=result.error, abs=0), name
    assert result.error < 1e-7


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("states", "depth"), [(31, 3), (101, 13), (45, 19)])
def test_the_error_covers_every_number_between_two_wells(engine, method, states, depth):
    sample = samples.double_well(states, depth)
    network, last = sample.network(engine), states - 1
    with mpmath.workdps(60):
        weight, resistance = along_a_line(sample)

        def accumulated(reward):
            return np.append(np.cumsum((resistance * np.cumsum(weight * reward)[:-1])[::-1])[::-1], 0)

        mean, total = accumulated(1), 1 / resistance.sum() / weight.sum()
        variance = accumulated(2 * mean) - mean**2
        forward = np.append(0, np.cumsum(resistance)) / resistance.sum()
        backward = np.append(np.cumsum(resistance[::-1])[::-1], 0) / resistance.sum()
        rate = total * weight.sum() / (weight @ backward)
    passage = ms.first_passage(network, last, start=2, method=method)
    assert_within_the_error(passage, mean=mean, variance=variance, start_mean=mean[2])
    paths = ms.committor(network, 0, last, method=method)
    assert_within_the_error(paths, forward=forward, backward=backward, total_flux=total, rate=rate)


@pytest.mark.parametrize("depth", [21, 27, 90])
def test_a_well_behind_the_targets_is_sure_to_meet_them(engine, depth):
    sample = walk_over(np.r_[0, 1, 0, 2, 1, 0, 0, -depth * np.sin(np.linspace(0, np.pi, 25))])
    resistance = along_a_line(sample)[1][:5]
    forward = np.r_[0, np.cumsum(resistance) / resistance.sum(), np.ones(26)]
    assert_within_the_error(ms.committor(sample.network(engine), 0, 5, method="lu"), forward=forward)


@pytest.mark.parametrize("depth", [50, 56, 62])
def test_a_shallow_well_keeps_its_digits_beside_a_deep_one(engine, depth):
    """The target lies between them, so the deep one changes nothing on the other side."""
    energy = np.r_[np.linspace(-22, 0, 14), np.linspace(-1, -depth, 20)]
    whole = ms.first_passage(walk_over(energy).network(engine), 13, method="lu")
    side = ms.first_passage(walk_over(energy[:14]).network(), 13, method="dense")
    for name in ("mean", "variance"):
        found = whole.network.gather(getattr(whole, name))[:14]
        assert found == pytest.approx(getattr(side, name), rel=whole.error + side.error, abs=0)
    assert whole.error < 1e-7


def test_a_set_as_the_start_is_weighted_by_the_stationary_state(engine):
    network, members, times = SAMPLE.network(engine), [0, 1, 17], [0.5, 20]
    weights = linalg.null_space(SAMPLE.matrix()).ravel() * np.isin(np.arange(50), members)
    weights, kept = np.delete(weights / weights.sum(), 4), np.delete(np.arange(50), 4)
    part = SAMPLE.matrix()[np.ix_(kept, kept)]
    mean = np.linalg.solve(part.T, -np.ones(49))
    second = weights @ np.linalg.solve(part.T, -2 * mean)
    arrived = [1 - (linalg.expm(time * part) @ weights).sum() for time in times]
    for start in (
        members,
        set(members),
        np.array(members),
        ("17", "0", "1"),
        np.isin(network.labels, members),
    ):
        result = ms.first_passage(network, 4, start=start, times=times)
        assert result.start_mean == pytest.approx(weights @ mean, rel=1e-10)
        assert result.start_variance == pytest.approx(second - (weights @ mean) ** 2, rel=1e-10)
        assert result.probability == pytest.approx(arrived, abs=1e-9)


def test_a_start_that_is_one_state_or_probabilities_is_no_set(engine):
    pair = ms.Network.from_edges([0, 1], [1, 0], [2, 6], engine=engine)
    means = [ms.first_passage(pair, 1, start=start).start_mean for start in ([0, 1], [1, 0], {0, 1}, [0])]
    assert means == pytest.approx([0, 0.5, 0.375, 0.5])
    reactions = [({}, {"X": 1}, 2), ({"X": 1}, {}, 1), ({"X": 1}, {"Y": 1}, 1), ({"Y": 1}, {}, 1)]
    model = ms.mass_action(reactions, {"X": 3, "Y": 3}, engine=engine)
    x, y, p = map(model.gather, (*model.observables.values(), ms.stationary(model).probability))
    mean = model.gather(ms.first_passage(model, "Y=3").mean)
    for start, meant in (("X=1", (x == 1) & (y == 0)), (["X=1"], x == 1), ("X>=1", x >= 1)):
        found = ms.first_passage(model, "Y=3", start=start).start_mean
        assert found == pytest.approx(np.average(mean, weights=p * meant))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ([0, 1], "gives these 2 states no probability"),
        ([2, 7], "7, which is no state"),
        ([], "no state is among the starting states"),
        ([1, 1, 0, 0], "must sum to 1"),
        ([3, 2, 1, 0], "must sum to 1"),
        ([1, 1, 1], "a probability for each of the 4 states"),
        ([2.0, 3.0, 1.0], "a probability for each of the 4 states"),
        (9, "does not name one state"),
    ],
)
def test_a_start_that_is_no_good_set(engine, start, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.first_passage(ms.Network.from_edges([0, 1, 2, 3], [1, 2, 3, 2], engine=engine), 3, start=start)
