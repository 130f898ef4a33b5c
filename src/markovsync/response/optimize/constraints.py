"""The drives that are allowed, in coordinates where their cost is the squared norm.

With the cost S = G G†, the coordinates are x = G†h, and C h = 0 becomes B x = 0 for B = C G⁻†. Users
pass S and C whole on every rank, so the transitions that those couple are handled whole on every rank.
All others are scaled where they are.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array, one_of, regular_array
from ...engines.factors import Cholesky, NullSpace
from ...errors import InputError
from ...network import Network, internals

RELATIVE = "relative"


class AllowedDrives:
    """All methods are collective."""

    def __init__(
        self, network: Network, cost: Any, constraints: Any, fixed: Any, tied: Sequence[Any]
    ) -> None:
        ranks, blocks = internals(network).ranks, internals(network).transition_blocks
        self._ranks = ranks
        with ranks.together():
            relative = isinstance(cost, str) and bool(one_of("a cost's name", cost, (RELATIVE,)))
            is_matrix = sparse.issparse(cost) or regular_array("cost", cost).ndim == 2
            matrix = _cost_matrix(cost, blocks.total) if is_matrix else None
            rows = sparse.vstack(
                [_constraint_rows(constraints, blocks.total), _tie_rows(tied, blocks.total)], "csc"
            )
        ranks.require_same(
            "the constraints", rows.data, rows.indices, None if matrix is None else matrix.data
        )
        if matrix is not None:
            cost = matrix.diagonal().real
        free = free_transitions(network, None if relative else cost, fixed)
        self._scale = free * (network.rate if relative else _weights(network, cost) ** -0.5)
        self._fixed, self._plain = np.flatnonzero(self._scale == 0), bool((self._scale == 1).all())
        if self._plain:
            self._scale = np.broadcast_to(1.0, blocks.size)
        touched = np.diff(rows.indptr) > 0
        if matrix is not None:
            touched |= np.diff(matrix.indptr) > 1
        self._mine = np.flatnonzero(touched[blocks.mine] & (self._scale > 0))
        coupled = ranks.concatenate(blocks.start + self._mine)
        self._share = slice(*np.searchsorted(coupled, [blocks.start, blocks.stop]))
        scales = ranks.concatenate(self._scale[self._mine])
        scaling = sparse.dia_array((scales[None], [0]), shape=(len(coupled),) * 2)
        self._factor = self._null_space = None
        self.coupled = len(coupled) > 0
        if len(coupled):
            with ranks.together():
                if matrix is not None:
                    self._factor = Cholesky(scaling @ matrix[coupled][:, coupled] @ scaling)
                self._null_space = NullSpace(rows[:, coupled] @ scaling, self._factor)

    def project(self, coordinates: Array) -> Array:
        """The nearest allowed point, in place."""
        coordinates[self._fixed] = 0
        if self._null_space is not None:
            coordinates[self._mine] = self._null_space.project(self._whole(coordinates))[self._share]
        return coordinates

    def drive(self, coordinates: Array) -> Array:
        """h = G⁻†x."""
        if self._factor is not None:
            coordinates = coordinates.copy()
            coordinates[self._mine] = self._factor.solve_adjoint(self._whole(coordinates))[self._share]
        return coordinates if self._plain else coordinates * self._scale

    def pull_back(self, gradient: Array) -> Array:
        """G⁻¹g, the adjoint of `drive`, in place."""
        if not self._plain:
            gradient *= self._scale
        if self._factor is not None:
            gradient[self._mine] = self._factor.solve(self._whole(gradient))[self._share]
        return gradient

    def headroom(self, drive: Array, rate: Array) -> float:
        """Σ cost·|h|·w/2: how far along h, a drive of unit cost, one could go with each amplitude at w/2."""
        free = self._scale > 0
        return float(
            self._ranks.total(abs(drive[free]) / self._scale[free] * (rate[free] / self._scale[free])) / 2
        )

    def _whole(self, vector: Array) -> Array:
        return self._ranks.concatenate(vector[self._mine])


def free_transitions(network: Network, cost: Any, fixed: Any) -> Array:
    """Which local transitions may be driven. Any drive would make a rate of zero negative."""
    return (network.rate > 0) & ~_mask(network, fixed) & np.isfinite(_weights(network, cost))


def _weights(network: Network, cost: Any) -> Array:
    own = 1.0 if network.cost is None else network.cost
    return internals(network).per_transition("cost", own if cost is None else cost)


def _matrix(name: str, given: Any, transitions: int) -> sparse.csr_array:
    try:
        matrix = sparse.csr_array(given, dtype=complex, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a matrix of numbers ({error})") from None
    if matrix.shape[1] != transitions:
        raise InputError(f"{name} has {matrix.shape[1]} columns, but there are {transitions} transitions")
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} must be finite")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _cost_matrix(cost: Any, transitions: int) -> sparse.csr_array:
    matrix = _matrix("the cost matrix", cost, transitions)
    if matrix.shape[0] != transitions or abs(matrix - matrix.conj().T).max() > 1e-12 * abs(matrix).max():
        raise InputError("the cost matrix must be square and Hermitian")
    if (matrix.diagonal().real <= 0).any():
        raise InputError("the cost matrix must be positive definite, but its diagonal is not positive")
    return (matrix + matrix.conj().T) / 2


def _constraint_rows(constraints: Any, transitions: int) -> sparse.csr_array:
    if constraints is None:
        return sparse.csr_array((0, transitions), dtype=complex)
    return _matrix("the constraint matrix", constraints, transitions)


def _tie_rows(groups: Sequence[Any], transitions: int) -> sparse.csr_array:
    """a₀ h_k − a_k h₀ = 0 for each member k of a group with the pattern a."""
    rows, columns, values, count = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0, complex)], 0
    listed = isinstance(groups, Collection) and not isinstance(groups, Mapping)
    if not listed or not all(hasattr(group, "__len__") for group in groups):
        raise InputError("tied must be a list of groups, such as [{3: 1, 7: -1}, [4, 5]]")
    for group in groups:
        members = _numbers("tied", list(group), transitions)
        pattern = regular_array(
            "tied", list(group.values()) if isinstance(group, Mapping) else [1] * len(members)
        )
        if pattern.dtype.kind not in "iufc" or not np.isfinite(pattern).all() or not pattern.any():
            raise InputError(f"a tied group needs finite amplitudes, not all zero: {group!r}")
        lead = abs(pattern).argmax()
        others = np.delete(np.arange(len(members)), lead)
        rows += [count + np.arange(len(others))] * 2
        columns += [members[others], np.full(len(others), members[lead])]
        values += [np.ones(len(others)), -pattern[others] / pattern[lead]]
        count += len(others)
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return sparse.csr_array(entries, shape=(count, transitions))


def _numbers(name: str, given: Any, transitions: int) -> Array:
    if regular_array(name, given).ndim > 1:  # (3, 7) would be taken for two transitions
        raise InputError(f"{name} takes a flat list of transitions' numbers, not pairs of source and target")
    numbers = np.asarray(given).ravel()
    if numbers.size and (numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= transitions):
        raise InputError(f"{name} must name transitions by their numbers, from 0 to {transitions - 1}")
    return numbers.astype(np.int64)


def _mask(network: Network, fixed: Any) -> Array:
    ranks, blocks = internals(network).ranks, internals(network).transition_blocks
    with ranks.together():
        given = regular_array(
            "fixed", [] if fixed is None else list(fixed) if isinstance(fixed, set) else fixed
        )
    if ranks.any(given.dtype == bool):
        with ranks.together():
            if given.shape not in ((blocks.size,), (blocks.total,)):
                raise InputError(f"fixed has shape {given.shape}, but there are {blocks.total} transitions")
        return (given if len(given) == blocks.size else given[blocks.mine]).astype(bool)
    with ranks.together():
        numbers = _numbers("fixed", given, blocks.total)
    ranks.require_same("fixed", numbers)
    return np.isin(blocks.indices(), numbers)
