"""p(t) against dense exponentials, closed forms and exact arithmetic."""

import mpmath
import numpy as np
import pytest
import samples
from scipy import linalg, stats

import markovsync as ms
from markovsync.solve import policy


def whole(result):
    return result.network.gather(result.probability.T).T


@pytest.mark.parametrize("method", ["dense", "sparse", "lu", "iterative"])
def test_against_the_dense_exponential(engine, method):
    sample, times = samples.irregular(40), np.array([3.0, 0, 0.01, 3.0, 400, 1e12])
    f = np.cos(np.arange(40))
    result = ms.evolve(sample.network(engine), times, 7, observables={"f": f}, method=method)
    exact = np.array([linalg.expm(min(t, 3e3) * sample.matrix())[:, 7] for t in times])
    assert abs(whole(result) - exact).sum(axis=1).max() < result.error + 1e-11 < 1e-9
    assert result.means["f"] == pytest.approx(exact @ f, abs=1e-9)
    assert result.deviations["f"] == pytest.approx(np.sqrt(exact @ f**2 - (exact @ f) ** 2 + 1e-16), abs=1e-7)


def test_by_slepc(petsc_engine):
    sample, times = samples.ring_with_shortcuts(60, 0.5, 1, decades=4), [0.01, 1, 500]
    result = ms.evolve(sample.network(petsc_engine), times, 0, method="slepc")
    assert whole(result) == pytest.approx(
        np.array([linalg.expm(t * sample.matrix())[:, 0] for t in times]), abs=1e-9
    )
    assert "MFN" in result.method and "rational" in result.method


@pytest.mark.parametrize("method", ["lu", "iterative"])
def test_stiff_rates(engine, method, monkeypatch):
    monkeypatch.setattr(policy, "_JUMPS_FOR_ITERATIONS", 300)
    sample, times = samples.ring_with_shortcuts(80, 0.5, 2, decades=6), np.geomspace(1e-3, 1e3, 7)
    result, exact = (ms.evolve(sample.network(engine), times, 3, method=m) for m in (method, "dense"))
    assert "rational" in result.method
    assert abs(whole(result) - whole(exact)).sum(axis=1).max() < result.error < 1e-7


@pytest.mark.parametrize("name", ["chemical_clock", "epidemic", "queues", "gene_circuit", "stiff_graph"])
def test_rational_steps_on_each_kind(name):
    network = samples.of_family(name, 400).network()
    times = np.geomspace(1, 1e5, 11) / network.rate.max()
    result, exact = (ms.evolve(network, times, 0, method=method) for method in ("lu", "dense"))
    assert abs(result.probability - exact.probability).sum(axis=1).max() < result.error + 1e-12 < 1e-7


def test_a_pulse_that_circles_a_ring_is_not_taken_to_have_decayed():
    """A fast side state makes the chain stiff, so that long steps are tried on a lasting oscillation."""
    ring = np.arange(300)
    network = ms.Network.from_edges([*ring, 0, 300], [*np.roll(ring, -1), 300, 0], [1] * 300 + [1, 1e6])
    result, exact = (ms.evolve(network, [2000, 9000], 5, method=method) for method in ("sparse", "dense"))
    assert abs(result.probability - exact.probability).sum(axis=1).max() < 1e-7
    assert np.ptp(exact.probability[-1, :300]) > 1e-3


@pytest.mark.parametrize("method", ["dense", "lu"])
def test_crossing_a_barrier_takes_1e20(engine, method):
    sample = samples.double_well(21, 46)
    with mpmath.workdps(60):
        matrix = mpmath.matrix(sample.matrix() - np.diag(sample.matrix().diagonal()))
        matrix -= mpmath.diag([sum(matrix[:, k]) for k in range(21)])
        exact = np.array(mpmath.expm(matrix * 1e20)[:, 2].tolist(), dtype=float).ravel()
    assert 0.05 < exact[11:].sum() < 0.49
    assert whole(ms.evolve(sample.network(engine), 1e20, 2, method=method)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_absorbing_states(engine, method):
    inner = np.arange(1, 10)
    ruin = ms.Network.from_edges([*inner, *inner], [*(inner + 1), *(inner - 1)], engine=engine)
    assert whole(ms.evolve(ruin, 1e15, 3, method=method)) == pytest.approx([0.7] + [0] * 9 + [0.3], abs=1e-9)


def test_molecules_arrive_as_a_poisson_process(engine):
    network = ms.mass_action([({}, {"X": 1}, 20), ({"X": 1}, {}, 1)], {"X": 90}, engine=engine)
    times = np.linspace(0, 4, 41)
    result, mean = ms.evolve(network, times, {"X": 0}, method="sparse"), 20 * -np.expm1(-times)
    assert whole(result) == pytest.approx(stats.poisson.pmf(np.arange(91), mean[:, None]), abs=1e-12)
    assert result.means["X"] == pytest.approx(mean) and result.deviations["X"] ** 2 == pytest.approx(mean)
    assert ms.evolve(network, 1, "X=0", probability=False).to_pandas().columns.tolist() == [
        "time",
        "mean_X",
        "deviation_X",
    ]


def test_order_and_unit_do_not_matter():
    sample, numbers = samples.of_family("epidemic", 6000), np.random.default_rng(4).permutation
    new = numbers(sample.states)
    other = sample.shuffled(4).rescaled(1e-9).network()
    first, second = ms.evolve(sample.network(), [1, 30], 0), ms.evolve(other, [1e9, 3e10], new[0])
    assert abs(first.probability - second.probability[:, new]).sum() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": [1, -1], "start": 0}, "must not be negative"),
        ({"times": [], "start": 0}, "not empty"),
        ({"times": np.inf, "start": 0}, "finite"),
        ({"times": 1}, "no start of its own"),
        ({"times": 1, "start": "nowhere"}, "does not name one state"),
        ({"times": 1, "start": 0, "observables": np.ones(9)}, "there are 5 states"),
        ({"times": 1, "start": 0, "observables": ["X"]}, "no observable and no state named 'X'"),
    ],
)
def test_bad_arguments(engine, arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.evolve(ms.models.ring(5, engine=engine), **arguments)
