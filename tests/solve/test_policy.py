"""The policy chooses as docs/methods.md says, and the loop tries what it chooses."""

import math
from types import SimpleNamespace

import pytest

import markovsync as ms
from markovsync.errors import PrecisionError, SolverError, TimeLimitError
from markovsync.parallel import Ranks
from markovsync.progress import Progress
from markovsync.solve import Policy, first_success
from markovsync.solve import strategies as linear

PLANE = {"states": 10**6, "width": 2000, "dimension": 2, "links": 4 * 10**6, "depth": 1000}
SPACE = {"states": 10**5, "width": 3000, "dimension": 3}
MODEST = {"states": 80_000, "width": 1600, "dimension": 3, "links": 480_000, "depth": 110, "lu_bytes": 8e8}
RANDOM = {"states": 10**6, "width": 200_000, "dimension": math.inf}


def policy(method="auto", **measured):
    """Whatever is not given here must not be asked for."""
    return Policy(
        SimpleNamespace(
            **{"memory": 24e9, "paths": None, "stiff": False, "lu_bytes": 2e9, "embedded": True} | measured
        ),
        method,
    )


@pytest.mark.parametrize(
    ("method", "profile", "repeated", "expected"),
    [
        ("auto", {"states": 200}, False, "DENSE_LU"),
        ("auto", {"states": 2000}, False, "SPARSE_LU BICGSTAB GMRES"),
        ("auto", PLANE, False, "BRIEF_BICGSTAB SPARSE_LU MULTILEVEL BICGSTAB GMRES"),
        ("auto", PLANE, True, "SPARSE_LU BICGSTAB GMRES"),
        ("auto", PLANE | {"memory": 1e9}, True, "BRIEF_BICGSTAB MULTILEVEL BICGSTAB GMRES"),
        ("auto", SPACE, True, "BRIEF_BICGSTAB MULTILEVEL BICGSTAB SPARSE_LU GMRES"),
        ("auto", SPACE | {"embedded": False}, True, "BRIEF_BICGSTAB BICGSTAB SPARSE_LU GMRES"),
        ("auto", MODEST, True, "SPARSE_LU BICGSTAB GMRES"),
        ("auto", MODEST, False, "BRIEF_BICGSTAB MULTILEVEL BICGSTAB SPARSE_LU GMRES"),
        ("auto", MODEST | {"depth": 20}, True, "BRIEF_BICGSTAB MULTILEVEL BICGSTAB SPARSE_LU GMRES"),
        ("auto", MODEST | {"lu_bytes": 2e9}, True, "BRIEF_BICGSTAB MULTILEVEL BICGSTAB SPARSE_LU GMRES"),
        ("auto", RANDOM, True, "BRIEF_BICGSTAB BICGSTAB GMRES"),
        ("lu", {"states": 10**6}, False, "SPARSE_LU"),
        ("iterative", {"states": 10}, True, "BICGSTAB GMRES"),
    ],
)
def test_linear_solves(method, profile, repeated, expected):
    system = SimpleNamespace(singular=False, of_generator=True, shift=-1.0)
    chosen = policy(method, **profile).linear(system, repeated)
    assert list(chosen) == [getattr(linear, name) for name in expected.split()]


@pytest.mark.parametrize(
    ("profile", "repeated", "sweeps"),
    [
        (RANDOM, True, True),
        (RANDOM, False, False),
        (RANDOM | {"embedded": False}, True, False),
        (SPACE, True, False),
    ],
)
def test_many_solves_at_one_frequency_on_a_random_graph_begin_with_sweeps(profile, repeated, sweeps):
    system = SimpleNamespace(singular=False, of_generator=True, shift=1j)
    chosen = policy(**profile, links=2 * profile["states"]).linear(system, repeated)
    assert (next(chosen) is linear.DEFLATED_SWEEPS) == sweeps


@pytest.mark.parametrize(
    ("method", "profile", "expected"),
    [
        ("auto", {"states": 299}, "LAPACK"),
        ("auto", {"states": 1000}, "QUICK_POLYNOMIAL LAPACK"),
        ("auto", {"states": 4000, "width": 900}, "POLYNOMIAL SHIFT_INVERT LAPACK"),
        ("sparse", {"states": 4000, "width": 900}, "POLYNOMIAL SHIFT_INVERT"),
        ("auto", PLANE, "SHIFT_INVERT POLYNOMIAL"),
        ("auto", RANDOM | {"stiff": True}, "SHIFT_INVERT"),
        ("auto", MODEST, "POLYNOMIAL SHIFT_INVERT"),
        ("lu", {"states": 10**6}, "SHIFT_INVERT"),
    ],
)
def test_the_largest_ratio(method, profile, expected):
    assert [way.name for way in policy(method, **profile).ratio()] == ["KOLMOGOROV", *expected.split()]


@pytest.mark.parametrize(
    ("method", "profile", "first"),
    [("auto", MODEST, "SHIFT_INVERT"), ("iterative", MODEST, "POLYNOMIAL"), ("auto", SPACE, "POLYNOMIAL")],
)
def test_the_modes_of_a_modest_lattice_in_space_come_from_an_lu(method, profile, first):
    assert next(policy(method, **profile).modes(left=True)).name == first


@pytest.mark.parametrize("call", [ms.stationary, ms.most_coherent_mode, ms.Oscillator, ms.dissipation])
def test_users_cannot_name_an_internal_strategy(engine, call):
    with pytest.raises(ms.InputError, match="method must be one of"):
        call(ms.models.ring(5, engine=engine), method="elimination")


def run(*outcomes, explain=lambda failures: f"all failed: {failures}"):
    def attempt(outcome):
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    return first_success(outcomes, attempt, Progress(Ranks(), "a test"), explain)


def test_the_first_answer_wins():
    assert run(SolverError("one"), None, 0, 1) == 0


def test_failures_are_listed_unless_rounding_is_to_blame():
    with pytest.raises(ms.ConvergenceError, match=r"^all failed: one; two$"):
        run(PrecisionError("one"), None, SolverError("two"))
    with pytest.raises(ms.ConvergenceError, match=r"^two$"):
        run(SolverError("one"), PrecisionError("two"))


@pytest.mark.parametrize("error", [TimeLimitError("late"), ms.InputError("wrong")])
def test_only_a_solvers_failure_leads_to_the_next(error):
    with pytest.raises(type(error)):
        run(error, 1)
