"""exp(tW) times a vector, by whichever steps are cheaper at each stage.

Products with W carry it through the fast transients. Rational steps take over for as long as they get
further for their cost. Once the vector is at its limit, it stays there.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import stock_engine
from ..errors import InputError, PrecisionError, SolverError
from ..progress import note
from ..solve import Evolve, Policy
from .course import Course
from .rational import RationalSteps
from .squaring import by_squaring
from .uniformisation import uniformise

_STILL = 1e-3  # the change of the vector at its present pace, over the time so far, that suggests its limit
_MOST_JUMPS, _STOCK_JUMPS, _FIRST_JUMPS = 1e290, 50, 500
_LONGEST_LOOK = 1e6  # jumps: over a longer time, the pace of rounding errors would count
_POOR_STEPS = 3


def propagate(
    policy: Policy,
    vector: Array,
    times: Array,
    keep: Callable[[int, Array], None],
    limit: Callable[[], tuple[Array, float]],
) -> tuple[float, str]:
    """Call `keep(k, exp(times[k]·W) vector)` for each k, in the order of time. Collective.

    `limit` gives the vector for t → ∞ and its error, if that is needed. Returns the error of `Course`, and
    the method.
    """
    generator, order = policy.generator, np.argsort(times, kind="stable")
    course = Course(generator, vector, times[order], lambda k, reached: keep(int(order[k]), reached))
    if (jumps := generator.fastest * course.end) > _MOST_JUMPS:
        raise InputError(f"the time {course.end:g} is too long for floats; for the limit, use `stationary`")
    for _ in course.pending_until(0.0 if jumps and course.size else math.inf):
        course.report(vector)
    if len(course.pending):
        if (way := policy.evolution(jumps)) is Evolve.SQUARING:
            by_squaring(course)
        else:
            _in_stages(policy, course, _by_slepc if way is Evolve.STOCK else uniformise, limit)
    if not course.error < guards.EVOLUTION_REFUSED:
        raise PrecisionError(
            "the chain is so metastable that iteration in double precision cannot follow it for so long. "
            "Lump its fast states, or use --method dense if memory allows"
        )
    if course.error > guards.EVOLUTION_NOTED:
        note(generator.ranks, f"over so long a time, the evolution is good only to about {course.error:.0e}")
    return course.error, "; ".join(course.methods) or "no step needed"


def _in_stages(
    policy: Policy,
    course: Course,
    multiply: Callable[[Course, float], None],
    limit: Callable[[], tuple[Array, float]],
) -> None:
    @cache
    def known_limit() -> tuple[Array, float] | None:
        try:
            return limit()
        except SolverError:  # The steps may get there all the same.
            return None

    def settled() -> bool:
        ranks, pace = course.ranks, course.generator.matrix.dot(course.vector)
        still = ranks.total(abs(pace)) * min(course.time, _LONGEST_LOOK / fastest)
        if len(course.pending) and still < _STILL * course.size and (known := known_limit()):
            distance = ranks.total(abs(course.vector - known[0])) / course.size
            if distance <= guards.SETTLED + course.error + known[1]:
                for _ in course.pending:
                    course.report(known[0])
                course.advance(course.end, known[0], distance + known[1], "the stationary state")
        return not len(course.pending)

    fastest = course.generator.fastest
    if course.end * fastest <= _FIRST_JUMPS:
        multiply(course, course.end)
        return
    stretch = price = policy.jumps_for_a_pole / fastest
    with RationalSteps(policy, course) as rational:
        while True:
            until = course.time + stretch if course.end > course.time + stretch + price else course.end
            while course.time < until:
                multiply(course, min(until, max(2 * course.time, _FIRST_JUMPS / fastest)))
                if settled():
                    return
            poor = 0
            while poor < _POOR_STEPS:
                poor = poor + 1 if rational.step() < price / 2 else 0
                if settled():
                    return
            rational.forget()
            stretch = max(4 * stretch, 4 * _POOR_STEPS * price)


def _by_slepc(course: Course, until: float) -> None:
    generator = course.generator
    with stock_engine(generator.engine).exponential(generator.matrix, guards.STOCK_RESIDUAL) as apply:
        while course.time < until:
            stop = min(until, course.pending[0], course.time + _STOCK_JUMPS / generator.fastest)
            vector = apply(course.vector, stop - course.time)
            error = guards.STOCK_RESIDUAL * generator.states**0.5
            course.advance(stop, vector, error, "SLEPc's MFN on the assembled matrix")
            for _ in course.pending_until(stop):
                course.report(vector)
