from dataclasses import replace

import numpy as np
import pytest
import reference
import samples
from scipy import sparse

import markovsync as ms

SAMPLE = samples.irregular()
COUNT = len(SAMPLE.rate)
UNIT, NONE = np.eye(COUNT), np.empty((0, COUNT))
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, COUNT)


def check(network, best, cost=UNIT, constraints=NONE, minimize=False, sample=SAMPLE):
    values, protocols = reference.best_values(
        sample, best.omega, best.objective, cost, constraints, best.linewidth
    )
    order = slice(None, None, 1 if minimize else -1)
    protocol = network.gather(best.protocol)
    assert best.values == pytest.approx(values[order][: len(best.values)], rel=1e-8, abs=0)
    assert protocol.conj() @ cost @ protocol == pytest.approx(1, rel=1e-9)
    assert abs(constraints @ protocol).max(initial=0) < 1e-10
    assert best.residual < 1e-8
    return protocol, protocols[:, order][:, 0]


@pytest.mark.parametrize("method", ["auto", "sparse", "iterative"])
@pytest.mark.parametrize(("objective", "minimize", "linewidth"), [("shift", False, 0), ("slope", True, 0.1)])
def test_equals_dense(engine, method, objective, minimize, linewidth):
    network = SAMPLE.network(engine)
    clock = ms.Oscillator(network, method=method)
    best = clock.optimize(0.4, objective, minimize=minimize, linewidth=linewidth)
    protocol, expected = check(network, best, minimize=minimize)
    assert abs(protocol - expected * np.vdot(expected, protocol)).max() < 1e-8
    assert best.max_amplitude == pytest.approx((SAMPLE.rate / (2 * abs(expected))).min(), rel=1e-8)
    response = clock.response(best.protocol, 0.4, linewidth=linewidth)
    assert (response.slope if objective == "slope" else response.frequency_shift) == pytest.approx(
        best.value, rel=1e-9
    )
    assert best.method.startswith("Lanczos")


def test_leading_protocols(engine):
    network = SAMPLE.network(engine)
    best = ms.Oscillator(network).optimize(0.4, cost=WEIGHTS, count=4)
    check(network, best, np.diag(WEIGHTS))
    protocols = network.gather(best.protocols.T)
    assert protocols.conj().T @ (WEIGHTS[:, None] * protocols) == pytest.approx(np.eye(4), abs=1e-9)


def test_repeated_optima_are_all_found(engine):
    lattice = samples.torus(5, [1, 1, 0.1, 0.1])
    sample = replace(lattice, winding=np.repeat([1.0, 1, -1, -1], 25))
    network = sample.network(engine)
    best = ms.Oscillator(network).optimize(1.0, "shift", count=4)
    check(network, best, np.eye(100), np.empty((0, 100)), sample=sample)
    assert np.isclose(best.values[:-1], best.values[1:]).any()


def test_fixed_and_tied_transitions(engine):
    cost = np.where(np.arange(COUNT) % 7 == 0, np.inf, WEIGHTS)
    network = SAMPLE.network(engine).replace(cost=cost)
    best = ms.Oscillator(network).optimize(
        0.4, fixed=[1, 200], tied=[{3: 1, 150: -1, 230: 2j}, [4, 5], [8, 14]]
    )
    ties = [UNIT[3] + UNIT[150], 2j * UNIT[3] - UNIT[230], UNIT[4] - UNIT[5], UNIT[8] - UNIT[14]]
    protocol, _ = check(network, best, np.diag(WEIGHTS), np.vstack([UNIT[::7], UNIT[[1, 200]], ties]))
    assert not protocol[::7].any()


@pytest.mark.parametrize("constrained", [False, True])
def test_cost_matrix_and_dependent_constraints(engine, constrained):
    mixing = sparse.random(COUNT, COUNT, 0.01, random_state=1) * (1 + 1j)
    cost = (mixing @ mixing.conj().T + sparse.diags(WEIGHTS)).tocsr()
    # No net drive into any state: the rows sum to zero, so one is redundant.
    divergence = np.zeros((SAMPLE.states, COUNT))
    np.add.at(divergence, (SAMPLE.target, np.arange(COUNT)), 1)
    np.add.at(divergence, (SAMPLE.source, np.arange(COUNT)), -1)
    rows = divergence if constrained else NONE
    network = SAMPLE.network(engine)
    best = ms.Oscillator(network).optimize(
        0.4, "shift", cost=cost, constraints=sparse.csr_matrix(rows), fixed=[9]
    )
    check(network, best, cost.toarray(), np.vstack([rows, UNIT[9]]))


@pytest.mark.parametrize("allowed", [1, 3, 40])
def test_the_projectors_zeros_do_not_win(engine, allowed):
    protocols = reference.best_values(SAMPLE, 0.4, "shift", UNIT, NONE)[1]
    constraints = protocols[:, allowed:].conj().T
    network = SAMPLE.network(engine)
    best = ms.Oscillator(network).optimize(0.4, "shift", constraints=sparse.csr_matrix(constraints))
    check(network, best, constraints=constraints)
    assert best.value < 0


def test_two_states_with_parallel_transitions(engine):
    sample = samples.Sample(
        2, np.array([0, 0, 1, 1]), np.array([1, 1, 0, 0]), np.array([1.0, 2, 3, 4]), np.array([1.0, 0, 0, -1])
    )
    network = sample.network(engine)
    check(network, ms.Oscillator(network).optimize(2.0, "shift"), np.eye(4), np.empty((0, 4)), sample=sample)


def test_a_transition_of_rate_zero_is_not_driven(engine):
    network = replace(SAMPLE, rate=SAMPLE.rate * (np.arange(COUNT) != 120)).network(engine)
    best = ms.Oscillator(network).optimize(0.4)
    assert network.gather(best.protocol)[120] == 0
    assert best.max_amplitude > 0


def test_no_winding_no_response(engine):
    assert ms.Oscillator(SAMPLE.network(engine), 0).optimize(0.4).value == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"objective": "speed"}, "shift, slope"),
        ({"cost": np.inf}, "leave 0 independent"),
        ({"constraints": sparse.identity(COUNT)}, "leave 0 independent"),
        ({"cost": -WEIGHTS}, "positive"),
        ({"cost": sparse.diags([1, 2, 2], [0, 1, -1], (COUNT, COUNT), dtype=float)}, "positive definite"),
        ({"cost": sparse.diags([1, 0.1], [0, 1], (COUNT, COUNT))}, "Hermitian"),
        ({"constraints": sparse.identity(3)}, "3 columns"),
        ({"fixed": [COUNT]}, "numbers"),
        ({"tied": [1, 2]}, "list of groups"),
    ],
)
def test_bad_arguments(engine, arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.Oscillator(SAMPLE.network(engine)).optimize(0.4, **arguments)


def test_a_best_value_of_zero_is_noted(caplog):
    pair = ms.Network.from_edges([0, 1], [1, 0], [1.0, 2.0], winding=[1, -1])
    assert ms.Oscillator(pair).optimize(1.0).value == pytest.approx(0, abs=1e-12)
    assert "one of many" in caplog.text
