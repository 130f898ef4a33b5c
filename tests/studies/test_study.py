import hashlib
import math
import os
import threading
import time

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import markovsync as ms


def dense_ratio(network):
    matrix = np.zeros((network.states, network.states))
    np.add.at(matrix, (network.target, network.source), network.rate)
    values = np.linalg.eigvals(matrix - np.diag(matrix.sum(axis=0)))
    values = values[abs(values) > 1e-9]
    return abs(values.imag / values.real).max()


def pair(states, density, seed, engine):
    """Its first rate is density^−0.7, with 10% of log-normal noise."""
    rate = density**-0.7 * np.random.default_rng(seed).lognormal(0, 0.1)
    return ms.Network.from_edges([0, 1], [1, 0], [rate, 1], engine=engine)


def first_rate(network):
    return network.gather(network.rate)[0]


def test_each_sample_can_be_rebuilt_alone(engine, common_path):
    study = ms.scaling([20, 30], [0.2, 2], 3, seed=7, out=common_path, workers=1, engine=engine)
    assert len(study.samples) == 12
    for row in study.samples.itertuples():
        name = f"7,{row.states},{row.density},{row.sample}".encode()
        assert row.seed == int(hashlib.sha256(name).hexdigest()[:12], 16)
        network = ms.models.shortcuts(row.states, row.density, row.seed, engine="scipy")
        assert row.value == pytest.approx(dense_ratio(network), rel=1e-9)
        assert row.value == pytest.approx(row.eigenvalue_im / row.eigenvalue_re)
        assert row.residual < 1e-10 and row.seconds > 0 and row.method


def test_statistics_equal_those_of_pandas_and_scipy():
    study = ms.scaling([20, 30], [0.1, 0.5, 1, 4], 5, workers=1)
    values = study.samples.groupby(["states", "density"])["value"]
    expected = {"mean": values.mean(), "std": values.std(), "standard_error": values.sem()}
    for name, column in (expected | {"q05": values.quantile(0.05), "median": values.median()}).items():
        assert study.points[name].to_numpy() == pytest.approx(column.to_numpy())
    points, fit = study.points.query("states == 30"), study.exponents.iloc[1]
    assert points["limit"].to_numpy()[:3] == pytest.approx([4.4065, 1.8499, 1.19485], rel=1e-4)
    assert points["deviation"].to_numpy() == pytest.approx((points["mean"] / points["limit"] - 1).to_numpy())
    line = stats.linregress(np.log(points["density"]), np.log(points["mean"]))
    assert (fit.exponent, fit.prefactor) == pytest.approx((line.slope, math.exp(line.intercept)))
    assert fit.uncertainty == pytest.approx(max(line.stderr, fit.sampling_uncertainty))


def test_the_exponent_of_a_true_power_law_scatters_as_its_uncertainty_says():
    fits = ms.scaling(range(2, 62), [0.1, 1, 10], 8, family=pair, quantity=first_rate, workers=1).exponents
    scores = (fits["exponent"] + 0.7) / fits["sampling_uncertainty"]
    assert abs(scores.mean()) < 0.5 and 0.75 < scores.std() < 1.35
    assert fits["limit_exponent"].isna().all()


def test_failures_are_counted_kept_and_retried(engine, common_path):
    broken = True

    def fragile(network):
        rate = first_rate(network)
        if broken and rate > 1.05:
            raise ms.ConvergenceError('=1+1, "no"\nluck')
        return math.nan if broken and rate < 0.95 else rate

    options = {"family": pair, "workers": 1, "engine": engine}
    true = ms.scaling(2, 1, 12, quantity=first_rate, **options).samples["value"]
    good = true[true.between(0.95, 1.05)]
    options |= {"quantity": fragile, "out": common_path}
    study = ms.scaling(2, 1, 12, **options)
    assert 0 < study.failed == 12 - len(good) == study.points["failed"][0]
    assert study.points["mean"][0] == pytest.approx(good.mean())
    assert 'ConvergenceError: =1+1, "no" luck' in set(pd.read_csv(common_path / "samples.csv")["note"])
    broken = False
    assert ms.scaling(2, 1, 12, **options).failed == study.failed
    assert ms.scaling(2, 1, 12, retry_failed=True, **options).samples["value"].equals(true)


def test_a_bug_in_one_sample_ends_the_study_on_every_rank(engine):
    def family(states, density, seed, engine):
        return pair(states, density - 1, seed, engine)

    with pytest.raises(ZeroDivisionError):
        ms.scaling(2, [1, 2, 3, 4], 1, family=family, quantity=first_rate, workers=1, engine=engine)


def test_the_others_go_on_while_rank_0_is_in_one_long_sample(petsc_engine, common_path):
    ranks, samples = petsc_engine.ranks, 12

    def quantity(network):
        """Rank 0's first sample lasts until all others are done, or the test has failed."""
        (common_path / str(first_rate(network))).touch()
        for _ in range(6000):
            if ranks.rank > 0 or ranks.size == 1 or len(list(common_path.iterdir())) == samples:
                break
            time.sleep(0.01)
        return ranks.rank

    study = ms.scaling(2, 1, samples, family=pair, quantity=quantity, engine=petsc_engine)
    assert len(study.samples) == samples
    assert ranks.size == 1 or (study.samples["value"] == 0).sum() <= 1


def test_workers_take_closures_and_give_the_same_bits():
    parent = os.getpid()

    def ratio(network):
        print("this must not disturb the answers")
        assert os.getpid() != parent and os.environ["NUMBA_NUM_THREADS"] == "1"
        return ms.most_coherent_mode(network)

    shared = ms.scaling(40, [0.5, 1], 4, quantity=ratio, workers=2)
    assert shared.samples["value"].equals(ms.scaling(40, [1, 0.5], 4, workers=1).samples["value"])


def test_a_worker_that_dies_or_raises_ends_the_study():
    with pytest.raises(ms.InputError, match="a worker died during sample"):
        ms.scaling(10, 1, 2, quantity=lambda network: os._exit(9), workers=2)
    with pytest.raises(ZeroDivisionError):
        ms.scaling(10, 1, 2, quantity=lambda network: 1 / 0, workers=2)


def test_a_function_that_cannot_be_sent_runs_here(caplog):
    lock = threading.Lock()
    study = ms.scaling(10, 1, 2, quantity=lambda network: network.states + lock.locked(), workers=2)
    assert study.points["mean"][0] == 10 and "using one core" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"states": []}, "states is empty"),
        ({"states": 10.5}, "whole number"),
        ({"states": 1e15}, "memory"),
        ({"densities": [1, -1]}, "at least 0"),
        ({"densities": "1,2"}, "real number"),
        ({"samples": 1e9}, "at most"),
        ({"seed": -1}, "seed"),
        ({"part": (2, 2)}, "numbered 0 to 1"),
        ({"ranks_per_sample": 7}, "multiple of 7"),
        ({"family": lambda states: None}, "cannot call family"),
        ({"quantity": first_rate, "tolerance": 0.1}, "set them in your quantity"),
    ],
)
def test_bad_input_leaves_nothing_behind(engine, common_path, change, cause):
    options = {"states": 10, "densities": 1, "samples": 2} | change
    with pytest.raises(ms.InputError, match=cause):
        ms.scaling(**options, out=common_path, engine=engine)
    assert not list(common_path.iterdir())


def test_the_plot_shows_the_means_and_both_curves():
    study = ms.scaling([20, 30], [0, 0.5, 1], 2, workers=1)
    axes = Figure().subplots(1, 2)
    assert ms.plots.plot_scaling(study, axes) == tuple(axes)
    shown = study.points.query("states == 20 and density > 0")["mean"]
    assert list(axes[0].containers[0].lines[0].get_ydata()) == list(shown)
    curves = {line.get_label(): line.get_data() for line in axes[0].lines}
    assert np.interp(1, *curves["1/√σ"]) == pytest.approx(1, rel=1e-3)
    assert np.interp(1, *curves["infinite size, r∞"]) == pytest.approx(1.19485, rel=1e-3)


def test_a_name_in_the_plot_stays_text():
    def quantity(network):
        return -1.0

    quantity.__name__ = r"$\nonsense$"
    axes, _ = ms.plots.plot_scaling(ms.scaling(10, [0, 1], 1, quantity=quantity, workers=1))
    axes.figure.draw_without_rendering()
    assert axes.get_ylabel().startswith(r"$\nonsense$") and axes.get_yscale() == "linear"
