"""The modes nearest the resonance −iω, left and right."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array, real_number, whole_number
from ..errors import ConvergenceError, InputError
from ..network import STATES, Columns, Network, Result, internals, require_network
from ..parallel import one_blas_thread
from ..progress import note
from ..solve import Policy
from ..steady import check_box
from .biorthogonal import biorthonormalize, separate
from .eigenpair import Eigenpair, fix_phase, participation
from .nearest import nearest


@dataclass(frozen=True, eq=False)
class Modes(Result):
    """Eigenvalues of W by their distance from −iω, or by their ratio, with W u = λ u and v† W = λ v†.

    Attributes:
        right: the u as columns of unit norm, with a row for each local state.
        left: the v in the same way, scaled so that left† right = 1; or None.
        residuals: for each mode, ‖W u − λ u‖ / |λ|, or the same for v if that is larger.
        are_nearest: false for the `partial` result of a search that ended early. Those are true modes, but
            there may be fewer than were asked for, and nearer ones.
    """

    eigenvalues: Array
    right: Array = field(repr=False)
    left: Array | None = field(repr=False)
    residuals: Array = field(repr=False)
    omega: float
    method: str
    network: Network = field(repr=False)
    are_nearest: bool = True

    @property
    def participation(self) -> Array:
        """For each mode, 1/Σ|u|⁴: about the number of states that carry it. Collective."""
        return np.array([participation(internals(self.network).ranks, u) for u in self.right.T])

    def _numbers(self) -> dict[str, Any]:
        return super()._numbers() | {"residuals": self.residuals, "residual": self.residuals.max(initial=0)}

    def _tables(self) -> dict[str, Columns]:
        sides = {"right": self.right} | ({} if self.left is None else {"left": self.left})
        vectors = {f"{side}_{k}": column for side in sides for k, column in enumerate(sides[side].T)}
        values = self.eigenvalues
        listed = {"mode": np.arange(len(values)), "re": values.real, "im": values.imag}
        return {STATES: vectors, "modes": listed | {"residual": self.residuals}}


@one_blas_thread()
def modes_near(
    network: Network,
    omega: float,
    count: int | None = None,
    *,
    left: bool = True,
    method: str = "auto",
) -> Modes:
    """The `count` nonzero eigenvalues nearest −iω, repeats counted, with their vectors. Collective.

    By default `count` is 10, or all of a smaller network's modes.
    `left=False` saves the left vectors' share of the time; a truncated response needs them. If the search
    ends early, the ConvergenceError's `partial` holds the modes that have converged.

    >>> ms.modes_near(ms.models.ring(4), omega=4, count=1).eigenvalues.round(6)  # 4·(−i − 1)
    array([-4.-4.j])
    """
    require_network(network)
    omega = real_number("omega", omega)
    policy = Policy.of(network, method)
    count = checked_count(policy, count)
    check_box(network, method)
    try:
        found = nearest(policy, omega, count, left)
    except ConvergenceError as error:
        error.partial = error.partial and _assemble(network, omega, *error.partial)
        raise
    return _assemble(network, omega, *found)


def checked_count(policy: Policy, count: int | None) -> int:
    """How many modes to find, if the network has them and they fit. Collective."""
    states = policy.profile.states
    count = whole_number("count", min(10, max(states - 1, 1)) if count is None else count, 1)
    if count >= states:
        raise InputError(f"count is {count}, but the network has only {states - 1} nonzero modes")
    if 16 * (5 * count + 40) * states / policy.profile.ranks > policy.profile.memory:
        raise InputError(f"{count} modes of {states} states do not fit in memory; ask for fewer")
    return count


def _assemble(
    network: Network,
    omega: float,
    rights: list[Eigenpair],
    lefts: list[Eigenpair] | None,
    method: str,
    are_nearest: bool = True,
) -> Modes:
    generator, ranks = internals(network).generator, internals(network).ranks
    rights = separate(generator, rights, False)
    values, residuals = (np.array([getattr(pair, name) for pair in rights]) for name in ("value", "residual"))
    right = np.array([generator.adopt(fix_phase(ranks, generator.export(pair.vector))) for pair in rights])
    left = None
    if lefts is not None:
        left, left_residuals = biorthonormalize(generator, values, right, separate(generator, lefts, True))
        residuals = np.maximum(residuals, left_residuals)
    if residuals.max() > guards.EIGENVALUE_NOTED:
        note(
            ranks,
            f"the largest residual of a mode is {residuals.max():.0e}: it is very slow, or far from normal",
        )
    order = np.argsort(abs(values + 1j * omega), kind="stable")

    def columns(rows: Array) -> Array:
        exported = np.empty((len(rows), len(network.labels)), dtype=complex)
        for place, k in enumerate(order):
            exported[place] = generator.export(rows[k])
        return exported.T

    left = None if left is None else columns(left)
    return Modes(values[order], columns(right), left, residuals[order], omega, method, network, are_nearest)
