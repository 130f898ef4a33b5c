"""The search on networks whose spectra are known exactly: its answers, and all that it clears on the way."""

import audit
import hard_networks
import numpy as np
import pytest
import reference
import samples
import stopping
from scipy import sparse

import markovsync as ms
from markovsync.errors import TimeLimitError
from markovsync.progress import Progress


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_the_answer_and_the_evidence_are_right(engine, seed):
    case = hard_networks.case(seed, 150)
    mode = ms.most_coherent_mode(case.network(engine), method="sparse")
    assert not audit.faults(mode, case.eigenvalues, "sparse")
    assert mode.is_global or case.separation < 1e-9


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(23, id="a slow near tie"),
        pytest.param(148, id="a slow repeated eigenvalue"),
        pytest.param(419, id="a cluster that is finer than the cells"),
        pytest.param(1143, id="resets, under which the weights √p are harmful"),
        pytest.param(1472, id="a hub whose equal terms round alike"),
    ],
)
def test_cases_that_need_more_than_a_pole_at_the_mode(seed):
    case = hard_networks.case(seed)
    mode = ms.most_coherent_mode(case.network())
    assert mode.is_global and not audit.faults(mode, case.eigenvalues)


def test_a_pole_within_rounding_of_one_mode_excludes_no_other():
    """The errors of its solves are then as large as the other modes' parts."""
    case = hard_networks.case(228, 4100)
    with pytest.raises(ms.ConvergenceError, match="ill-conditioned") as caught:
        ms.most_coherent_mode(case.network())
    assert not audit.faults(caught.value.partial, case.eigenvalues)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(377, id="the rounding of a hub's exit rate"),
        pytest.param(3862, id="a hub's long sum, in the solves of a far slower pole"),
        pytest.param(4822, id="a basis that has drifted out of the span of the nonzero modes"),
    ],
)
def test_rounding_excludes_no_eigenvalue(seed):
    case = hard_networks.case(seed, 4100)
    assert not audit.faults(ms.most_coherent_mode(case.network()), case.eigenvalues)


@pytest.mark.parametrize(("seed", "error"), [(217, 1e-6), (1443, 3e-5)])
def test_modes_that_rounding_mixes_state_their_error(seed, error):
    """With its own conjugate, and with a rival."""
    case = hard_networks.case(seed)
    mode = ms.most_coherent_mode(case.network())
    assert not mode.is_global and not audit.faults(mode, case.eigenvalues)
    stated = float(audit.STATED_ERROR.search(mode.evidence)[1])
    assert mode.ratio == pytest.approx(case.ratio, rel=min(error, stated))


@pytest.mark.parametrize(
    ("method", "speed"), [("iterative", 1e-3), ("sparse", 1e-6), ("sparse", 1e-9), ("auto", 1e-11)]
)
def test_a_slow_clock_beside_a_fast_graph(engine, method, speed):
    """A polynomial maps all slow modes to nearly one point."""
    rng = np.random.default_rng(4)
    fast = hard_networks.capped(hard_networks.chords(rng, 61), 1.2)
    both = hard_networks.product(fast, hard_networks.circulant("ring", 11, [1], [speed]))
    mode = ms.most_coherent_mode(
        ms.Network.from_scipy(both.rates, source="rows", engine=engine), method=method
    )
    assert mode.is_global and mode.ratio == pytest.approx(1 / np.tan(np.pi / 11), rel=1e-7)


@pytest.mark.parametrize("seed", range(1020, 1026))
def test_what_an_unfinished_search_calls_cleared_is_empty(monkeypatch, seed):
    """Each search goes on from the one before."""
    case = hard_networks.case(seed, 150)
    network, update = case.network(), Progress.update

    def stop():
        raise TimeLimitError("stopped")

    for beat in (9, 20, 35):
        monkeypatch.setattr(Progress, "update", update)
        monkeypatch.setattr(Progress, "update", stopping.counting("largest ratio", beat, stop))
        try:
            mode = ms.most_coherent_mode(network, method="sparse")
        except ms.ConvergenceError as error:
            mode = error.partial
        assert not audit.faults(mode, case.eigenvalues, "sparse")


def test_an_unfinished_search_states_the_error_of_a_rough_mode(monkeypatch):
    case = hard_networks.case(1443)

    def update(progress, state):
        if f"best ratio so far {case.ratio:.4g}" in state:
            raise TimeLimitError("stopped")

    monkeypatch.setattr(Progress, "update", update)
    with pytest.raises(TimeLimitError) as caught:
        ms.most_coherent_mode(case.network())
    mode = caught.value.partial
    assert mode.ratio == pytest.approx(case.ratio, rel=float(audit.STATED_ERROR.search(mode.evidence)[1]))


def test_a_later_search_starts_from_an_earlier_one(monkeypatch):
    sample = samples.of_family("chemical_clock", 400)
    network = sample.network()
    clock = ms.clock_mode(network, method="lu")
    monkeypatch.setattr(Progress, "update", stopping.counting("largest ratio", 1, pytest.fail))
    best = ms.most_coherent_mode(network, method="lu")
    assert best.is_global and best.eigenvalue == pytest.approx(reference.by_ratio(sample)[0], rel=1e-8)
    assert clock.ratio <= best.ratio


def test_compressed_paths_exclude_no_eigenvalue():
    sample = samples.ring_with_shortcuts(1300, 0.01, 2)
    mode = ms.most_coherent_mode(sample.network(), method="sparse")
    slow = (values := reference.spectrum(sample))[abs(values) < 0.3]  # LAPACK scatters the others.
    assert not audit.faults(mode, slow, "sparse")


@pytest.mark.parametrize("bias", [1e-2, 1e-5])
def test_a_chain_close_to_detailed_balance(engine, bias):
    """Its real modes are too many to find one by one, so a bound has to take them."""
    ring = hard_networks.circulant("ring", 9, [1, -1], [1 + bias, 1 - bias])
    both = hard_networks.product(ring, hard_networks.walk(np.random.default_rng(0), 60, 1).times(30))
    mode = ms.most_coherent_mode(ms.Network.from_scipy(both.rates, source="rows", engine=engine), method="lu")
    assert mode.ratio == pytest.approx(bias / np.tan(np.pi / 9), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_a_mode_that_lives_in_very_rare_states(engine, method):
    """A cycle at the end of a tail of 89 decades. Undoing the balance magnifies the errors of its vector."""
    state, far = np.arange(89), 89 + np.arange(9)
    source, target = np.r_[state, state + 1, far], np.r_[state + 1, state, np.roll(far, -1)]
    sample = samples.Sample(98, source, target, np.repeat([0.1, 1, 30], [89, 89, 9]))
    values = np.linalg.eigvals(sample.matrix())
    value, network = values[audit.ratios(values * (values.imag < -1)).argmax()], sample.network(engine)
    mode = ms.most_coherent_mode(network, method=method)
    assert mode.eigenvalue == pytest.approx(value, rel=1e-10) and mode.residual < 1e-10
    near = ms.modes_near(network, 19, 1, left=False, method=method)
    assert near.eigenvalues == pytest.approx([value], rel=1e-10)


@pytest.mark.parametrize(("states", "reset"), [(60, 3.0), (90, 1.0)])
def test_a_ring_with_resets_is_not_lost_to_balancing(states, reset):
    """Its probability falls by many decades, and yet W itself is nearly normal."""
    chain = hard_networks.with_reset(hard_networks.circulant("ring", states, [1], [1]), reset)
    network = ms.Network.from_scipy(chain.rates, source="rows")
    for method in ("dense", "sparse"):
        mode = ms.most_coherent_mode(network, method=method)
        assert mode.ratio == pytest.approx(chain.ratio, rel=1e-8) and mode.upper_bound < 1.001 * mode.ratio


def test_a_ratio_below_those_that_rounding_makes_is_not_global(caplog):
    """A walk that resets at one rate is defective, and LAPACK cannot tell if its scattered modes are true."""
    walk = np.eye(60, k=1)
    walk[1:, 0] = 0.3
    ring = 1e-3 * (np.roll(np.eye(3), 1, axis=1) + 0.5 * np.roll(np.eye(3), -1, axis=1))
    rates = np.kron(walk, np.eye(3)) + np.kron(np.eye(60), ring)
    mode = ms.most_coherent_mode(ms.Network.from_scipy(sparse.csr_matrix(rates), source="rows"))
    assert mode.ratio == pytest.approx(1 / np.sqrt(27), rel=1e-8) and "made by rounding" in caplog.text
    assert not mode.is_global and mode.upper_bound > 1.1 * mode.ratio
