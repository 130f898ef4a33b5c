"""The oscillating modes that the stationary chain shows, found without a proof."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import SolverError
from ..network import Network
from ..progress import Progress, note, reporting
from ..solve import Policy, Spectrum, first_success
from ..steady import check_box, in_detailed_balance, visited_core
from .coherence import CoherentMode, checked_decay, mode_of
from .eigenpair import measure
from .largest import Verdict, check_errors, lapack_leaders
from .left import observable
from .ranking import Mode
from .search.checkpoint import saving_searches
from .search.search import Search
from .search.shown import Leader, Shown
from .search.slower import slow_modes

_TASK = "the search for the clock"
_EVIDENCE = "the chain shows this mode; larger ratios are not excluded"


def shown_mode(
    network: Network, *, max_decay: float | None = None, method: str = "auto"
) -> CoherentMode | None:
    """The most coherent mode of presence at least `guards.LEAST_PRESENCE`. Collective."""
    policy, decay = Policy.of(network, method), checked_decay(max_decay)
    check_box(network, method)
    if in_detailed_balance(policy.generator):
        return None
    if not policy.may_use_lapack and (core := visited_core(network, policy)):
        with saving_searches(None):  # A checkpoint belongs to the whole network.
            inner = shown_mode(core[0], max_decay=max_decay, method=method)
        if inner is None:
            return None
        right = np.zeros(len(core[1]), complex)
        right[core[1]] = inner.right
        if (pair := measure(policy.generator, policy.generator.adopt(right))).within():
            pair = replace(pair, value=inner.eigenvalue)
            return _result(network, Mode(pair, 1.0, f"{inner.method}, on the visited states", inner.presence))
    goal = Shown(policy, decay, lambda mode: observable(policy, mode.lower))

    def attempt(strategy: Spectrum) -> list[Mode] | None:
        if strategy is Spectrum.LAPACK:
            return lapack_leaders(goal, shown=True).modes
        brief = strategy is Spectrum.BRIEF_SEARCH
        search = Search(goal, _TASK, budget=policy.lapack_work if brief else math.inf)
        goal.examine_known()
        with reporting(_TASK, search.describe):
            search.settle()
        if brief and (goal.waived or goal.abandoned):
            return None
        check_errors(goal, goal.modes)
        if hiding := goal.hiding():
            moduli, which = f"{min(hiding):.2g} to {max(hiding):.2g}", "a better one" if goal.modes else "one"
            note(
                policy.generator.ranks,
                f"no clock was sought behind the crowds of unseen modes near |λ| = {moduli}, so {which} may "
                "lie there",
            )
        return goal.modes

    def explain(failures: str) -> str:
        return (
            f"{_TASK} did not converge: {failures}. Try --max-decay, or --method lu or dense if memory allows"
        )

    try:
        with policy.generator.assembled(policy.engine):
            if policy.sweeps:
                _find_leader(policy, decay)
            modes = first_success(
                policy.spectrum(), attempt, Progress(policy.generator.ranks, _TASK), explain
            )
    finally:
        goal.forget()
    return _result(network, modes[0]) if modes else None


def _find_leader(policy: Policy, decay: float) -> None:
    """On a random graph, shown and unseen modes lie side by side, so a crowd could take the best with it."""
    search = Search(Leader(policy, 1, decay), _TASK)
    with reporting(_TASK, search.describe), suppress(SolverError):
        search.settle(prove=False)


def slower_modes(mode: CoherentMode, *, method: str = "auto") -> list[CoherentMode]:
    """A few modes whose frequencies could have `mode`'s as an overtone, longest-lived first. Collective."""
    found = slow_modes(Policy.of(mode.network, method), mode.eigenvalue, _TASK)
    return [_result(mode.network, each) for each in found]


def _result(network: Network, mode: Mode) -> CoherentMode:
    return mode_of(network, Verdict([mode], math.inf, _EVIDENCE, mode.method, is_global=False))
