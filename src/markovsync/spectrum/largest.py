"""The largest ratios by each strategy, and how its answer is judged."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import ConvergenceError, PrecisionError
from ..progress import Progress, note, reporting
from ..solve import Policy, Spectrum, first_success
from ..steady import in_detailed_balance, zero_mode
from .eigenpair import Eigenpair, participation
from .evidence import spans
from .lapack.matrix import restored
from .lapack.ratio import SLOWED, Leaders, Request, most_coherent
from .ranking import Mode, largest_possible_ratio
from .search.search import Search
from .search.wedge import Wedge
from .similarity import Similarity
from .stock.ratio import StockSearch

_TASK = "the search for the largest ratio"
_FEW_STATES, _SMALL_SHARE = 100, 0.02  # of a mode; and its share of the states that p occupies


class Verdict(NamedTuple):
    modes: list[Mode]
    """By falling ratio; none if nothing oscillates."""
    upper_bound: float
    evidence: str
    method: str
    estimate: bool = False
    is_global: bool = True
    cleared: Array | None = None


def largest_ratios(wedge: Wedge) -> Verdict:
    """A ConvergenceError has what was established as its `partial` Verdict. Collective."""
    policy, generator = wedge.policy, wedge.generator
    scope = f"among the modes with Re λ ≥ −{wedge.max_decay:g}, " if wedge.max_decay < math.inf else ""
    if in_detailed_balance(generator):
        evidence = "no cycle is driven (detailed balance), so every eigenvalue is real"
        return Verdict([], 0.0, scope + evidence, "Kolmogorov's criterion")
    searches: list[Search | StockSearch] = []

    def attempt(strategy: Spectrum) -> Verdict | None:
        if strategy is Spectrum.LAPACK:
            return _from_lapack(wedge)
        brief = strategy is Spectrum.BRIEF_SEARCH
        budget = policy.lapack_work if brief else math.inf
        searches.append(StockSearch(wedge, _TASK) if policy.stock else Search(wedge, _TASK, budget=budget))
        with reporting(_TASK, searches[-1].describe):
            searches[-1].settle()
        if brief and any(mode.accuracy > guards.EIGEN_RESIDUAL for mode in wedge.modes):
            return None
        return _from_search(wedge, cells())

    def cells() -> Array:
        return searches[-1].open if searches else wedge.clip(wedge.cells())

    def explain(failures: str) -> str:
        return (
            f"{_TASK} did not converge: {failures} ({wedge.describe(cells())}). Try --max-decay for the slow "
            "modes, --tolerance 0.01 for an estimate, or --method lu or dense if memory allows"
        )

    try:
        with generator.assembled(policy.engine):
            verdict = first_success(policy.spectrum(), attempt, Progress(generator.ranks, _TASK), explain)
        return verdict._replace(evidence=scope + verdict.evidence)
    except ConvergenceError as error:
        error.partial = _partial(wedge, cells(), scope)
        raise
    finally:
        wedge.forget()


def lapack_leaders(wedge: Wedge, shown: bool = False) -> Leaders:
    """With internal vectors. If `shown`, only the modes that the chain shows count. Collective."""
    generator, ranks, policy = wedge.generator, wedge.generator.ranks, wedge.policy.forcing_dense()
    matrix, p = generator.matrix.dense(), ranks.concatenate(zero_mode(policy).p) if shown else None

    def under(similarity: Similarity) -> Leaders:
        request = Request(wedge.count, wedge.max_decay, ranks.concatenate(similarity.logs), p)
        return ranks.on_root(lambda: most_coherent(matrix, request))

    found, modes = under(similarity := Similarity.by_probability(policy)), []
    # Under resets, √p is what makes the modes ill-conditioned.
    if similarity and found.doubtful and (plain := under(Similarity(generator))).beats(found):
        found, similarity = plain, Similarity(generator)
    check_errors(wedge, found.modes)
    for mode in found.modes:
        pair = restored(similarity, mode.pair.value, mode.pair.vector)
        # W itself cannot judge so slow a mode: its product with the vector is mostly rounding.
        modes.append(
            mode._replace(pair=replace(mode.pair, vector=pair.vector) if mode.method == SLOWED else pair)
        )
    return found._replace(modes=modes)


def _from_lapack(wedge: Wedge) -> Verdict:
    found, ranks, evidence = lapack_leaders(wedge), wedge.generator.ranks, "all eigenvalues were computed"
    if found.doubtful:
        evidence += f"; some with an apparent ratio up to {found.doubtful:.3g} may be made by rounding"
    if not found.modes and found.doubtful > guards.HIDES_A_CLOCK:
        raise PrecisionError(
            f"rounding hides whether anything oscillates: {evidence}. Remove transient or improbable states"
        )
    if not found.modes:
        return Verdict([], found.doubtful, f"{evidence}, and none is clearly complex", "dense LAPACK")
    if found.doubtful:
        note(ranks, evidence)
    if found.repeated:
        note(ranks, "the most coherent eigenvalue is repeated, so its phases are one choice of many")
    return Verdict(found.modes, found.doubtful, evidence, _methods(found.modes), is_global=not found.doubtful)


def _from_search(wedge: Wedge, cells: Array) -> Verdict:
    generator, modes, bound = wedge.generator, wedge.modes, wedge.upper_bound(cells)
    evidence = (
        f"Krylov iteration from random vectors excludes every ratio above {bound:.8g}; "
        f"the chance that it misses a given eigenvalue is about {guards.MISS_PROBABILITY:g}"
    )
    if wedge.policy.stock:
        evidence = (
            f"SLEPc converged to no eigenvalue with a ratio above {bound:.8g}, where it looked for "
            "the outermost ones; the chance that it missed one is not bounded"
        )
    # An estimate may be a blend of modes, whose residual says nothing.
    check_errors(wedge, modes if wedge.proves else [])
    if estimate := not wedge.exact and bool(modes):
        known = evidence if bound < np.inf else "no upper bound is established"
        evidence = f"an estimate, to about {100 * wedge.margin:g}%: {known}"
    if wedge.waived:
        lost = f"modes slower than {wedge.waived:.1e} are lost in rounding, and were not searched"
        if not modes or wedge.policy.may_use_lapack:
            raise PrecisionError(f"{lost}. Lump the states that fast transitions join, or try --method dense")
        note(generator.ranks, lost)
        bound, evidence = largest_possible_ratio(generator.states), f"{lost}; among the others, {evidence}"
    if rough := _roughness(wedge, modes):
        note(generator.ranks, rough)
        evidence = f"{rough}; {evidence}"
    method = _methods(modes) or ("SLEPc" if wedge.policy.stock else "Arnoldi")
    return Verdict(modes, bound, evidence, method, estimate, not (estimate or rough or wedge.waived))


def _partial(wedge: Wedge, cells: Array, scope: str) -> Verdict:
    """A line that an ill-conditioned mode has drawn says nothing about the best sound one."""
    sound = wedge.sound[:1]
    if any(mode.ill_conditioned for mode in wedge.modes):
        wedge.forget()
        cells = Search(wedge, _TASK, inner=True).open
    cleared = np.array([wedge.waived, *spans(cells).ravel(), math.inf]).reshape(-1, 2)
    evidence = (
        f"not global, as the search ended early: {scope}ratios above {wedge.line:.8g} are excluded only "
        f"where |λ| lies in the intervals `cleared`"
    )
    if rough := _roughness(wedge, sound):
        evidence = f"{rough}; {evidence}"
    # With several modes wanted, the bound belongs to the last of them.
    bound = wedge.upper_bound(cells) if wedge.count == 1 and not wedge.waived else math.inf
    method, cleared = _methods(sound) or "no mode found", cleared[cleared[:, 0] < cleared[:, 1]]
    return Verdict(sound, bound, evidence, method, False, False, cleared)


def _roughness(wedge: Wedge, modes: list[Mode]) -> str:
    """What has to be said of their ratios' errors, if anything."""
    error = max((mode.ratio_error for mode in modes), default=0)
    matters = wedge.exact and not wedge.policy.stock and error > guards.RATIO_MARGIN
    return f"rounding leaves a relative error of up to {error:.1e}" * bool(matters)


def _methods(modes: list[Mode]) -> str:
    return "; ".join(dict.fromkeys(mode.method for mode in modes))


def check_errors(wedge: Wedge, modes: list[Mode]) -> None:
    ranks = wedge.generator.ranks
    for mode in modes:
        if mode.ill_conditioned:
            raise PrecisionError(
                "the leading eigenvalue is too ill-conditioned for double precision: a small residual would "
                f"not make it right. {wedge.advice(mode.value)}"
            )
    if (error := max((mode.accuracy for mode in modes), default=0)) > guards.EIGENVALUE_NOTED:
        note(ranks, f"the eigenvalue is ill-conditioned: its relative error may reach {error:.0e}")


def note_if_local(policy: Policy, pair: Eigenpair) -> None:
    """A short cycle in a huge network can ring more clearly than the whole does."""
    ranks, states = policy.generator.ranks, policy.generator.states
    if (width := participation(ranks, pair.vector)) > min(_FEW_STATES, _SMALL_SHARE * states):
        return
    with suppress(ConvergenceError):  # The result is worth more than a note on it.
        if width < _SMALL_SHARE * participation(ranks, zero_mode(policy).p):
            note(
                ranks,
                f"the largest ratio belongs to one short cycle: its mode lives on about {width:.0f} of the "
                f"{states} states. For a wider mode, see clock_mode, or the `participation` of modes = "
                "coherent_modes(network, 5), and take section_from_mode(modes, index)",
            )
