"""The policy chooses as docs/methods.md says, and the loop tries what it chooses."""

import math
from types import SimpleNamespace

import pytest

import markovsync as ms
from markovsync.engines import select_engine
from markovsync.errors import PrecisionError, SolverError, TimeLimitError
from markovsync.parallel import Ranks
from markovsync.progress import Progress
from markovsync.solve import Policy, first_success
from markovsync.solve import strategies as linear

PLANE = {"states": 10**6, "width": 2000, "dimension": 2, "links": 4 * 10**6, "depth": 1000}
SPACE = {"states": 10**5, "width": 3000, "dimension": 3}
MODEST = {"states": 20_000, "width": 600, "dimension": 3, "links": 120_000, "depth": 80, "lu_bytes": 1.5e8}
RANDOM = {"states": 10**6, "width": 200_000, "dimension": math.inf}


MATRIX = SimpleNamespace(offdiagonal=None)
USUAL = {"ranks": 1, "links": 10**6, "memory": 24e9, "paths": None, "stiff": False, "lu_bytes": 2e9}


def policy(method="auto", **measured):
    """Whatever is not given here must not be asked for."""
    measured = USUAL | measured
    measured.setdefault("lu_rank_bytes", measured["lu_bytes"])
    measured["plane"] = measured.get("dimension") == 2
    return Policy(
        SimpleNamespace(generator=SimpleNamespace(matrix=MATRIX, engine=select_engine("scipy")), **measured),
        method,
    )


def system(shift):
    return SimpleNamespace(singular=False, of_generator=True, shift=shift, matrix=MATRIX, prefix="")


@pytest.mark.parametrize(
    ("method", "profile", "repeated", "expected"),
    [
        ("auto", {"states": 200}, False, "DENSE_LU"),
        ("auto", {"states": 2000}, False, "SPARSE_LU MULTILEVEL LONG_SWEEPS"),
        ("auto", PLANE, False, "SWEEPS SPARSE_LU MULTILEVEL LONG_SWEEPS"),
        ("auto", PLANE, True, "SPARSE_LU MULTILEVEL LONG_SWEEPS"),
        (
            "auto",
            PLANE | {"memory": 1e9, "lu_rank_bytes": 3e8, "ranks": 8},
            True,
            "SPARSE_LU MULTILEVEL LONG_SWEEPS",
        ),
        ("auto", PLANE | {"memory": 1e9}, True, "MULTILEVEL LONG_SWEEPS"),
        ("auto", PLANE | {"memory": 3e9, "lu_bytes": 1.4e9}, True, "MULTILEVEL LONG_SWEEPS"),
        ("auto", SPACE, True, "MULTILEVEL SPARSE_LU LONG_SWEEPS"),
        ("auto", MODEST, True, "SPARSE_LU MULTILEVEL LONG_SWEEPS"),
        ("auto", MODEST, False, "MULTILEVEL SPARSE_LU LONG_SWEEPS"),
        ("auto", MODEST | {"depth": 10}, True, "MULTILEVEL SPARSE_LU LONG_SWEEPS"),
        ("auto", MODEST | {"lu_bytes": 1e9}, True, "MULTILEVEL SPARSE_LU LONG_SWEEPS"),
        ("auto", RANDOM, True, "SWEEPS MULTILEVEL LONG_SWEEPS"),
        ("auto", PLANE | {"links": 1.1e6, "width": 20_000}, False, "SWEEPS MULTILEVEL LONG_SWEEPS"),
        ("lu", {"states": 10**6}, False, "SPARSE_LU"),
        ("iterative", PLANE, True, "MULTILEVEL LONG_SWEEPS"),
        ("iterative", RANDOM, True, "SWEEPS MULTILEVEL LONG_SWEEPS"),
    ],
)
def test_linear_solves(method, profile, repeated, expected):
    chosen = policy(method, **profile).linear(system(-1.0), repeated)
    assert list(chosen) == [getattr(linear, name) for name in expected.split()]


@pytest.mark.parametrize(
    ("profile", "repeated", "sweeps"),
    [
        (RANDOM, True, True),
        (RANDOM, False, False),
        (SPACE, True, False),
    ],
)
def test_many_solves_at_one_frequency_on_a_random_graph_begin_with_sweeps(profile, repeated, sweeps):
    chosen = policy(**profile, links=2 * profile["states"]).linear(system(1j), repeated)
    assert (next(chosen) is linear.DEFLATED_SWEEPS) == sweeps


@pytest.mark.parametrize(
    ("method", "profile", "expected"),
    [
        ("auto", {"states": 600}, "LAPACK"),
        ("auto", {"states": 4000}, "BRIEF_SEARCH LAPACK"),
        ("sparse", {"states": 4000}, "SEARCH"),
        ("auto", {"states": 4001}, "SEARCH"),
        ("slepc", {"states": 100}, "STOCK"),
    ],
)
def test_who_finds_the_eigenvalues(method, profile, expected):
    assert [way.name for way in policy(method, **profile).spectrum()] == expected.split()


@pytest.mark.parametrize(
    ("method", "profile", "expected"),
    [
        ("auto", PLANE, "FREE_POLE AXIS_POLE"),
        ("auto", RANDOM | {"stiff": True, "links": 2 * 10**6}, "NEAR_POLE AXIS_POLE"),
        ("auto", MODEST, "POLYNOMIAL FREE_POLE AXIS_POLE"),
        ("auto", SPACE | {"links": 6 * 10**5}, "POLYNOMIAL AXIS_POLE FREE_POLE"),
        ("iterative", MODEST, "POLYNOMIAL AXIS_POLE"),
        ("lu", {"states": 10**6}, "FREE_POLE AXIS_POLE"),
    ],
)
def test_the_transforms_of_a_search(method, profile, expected):
    assert [way.name for way in policy(method, **profile).transformations()] == expected.split()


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
