"""The LU of one matrix: each rank's factors, and what passes between them."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...parallel import available_memory, logged, memory_share
from ..operators import LinearSolver
from .analysis import Analysis
from .elimination import add_columns
from .factors import Factors
from .parts import Joint
from .tree import JOINT, LEAF, Step

_SLICES = 16  # in which a Schur complement travels, so that no rank holds a second copy


class MultifrontalLU(LinearSolver):
    """Of the links that `analysis` saw, with these `values` and a diagonal that dominates them. Collective.

    With `gth`, the matrix is a generator and each pivot is taken as the sum of the rates below it.
    """

    name = "LU (multifrontal)"

    @logged("Factor")
    def __init__(self, analysis: Analysis, values: Array, diagonal: Array, gth: bool = False) -> None:
        self._analysis, ranks, parts = analysis, analysis.ranks, analysis.parts
        self._dtype = dtype = np.dtype(
            complex if ranks.any(np.result_type(values, diagonal).kind == "c") else float
        )
        needed, share = analysis.bytes(dtype.itemsize), memory_share(ranks)
        if ranks.any(needed[ranks.rank] > available_memory()) or needed.mean() > share:
            raise SolverError(
                f"the LU factors would take {needed.sum() / 1e9:.3g} GB, which is more than the memory"
            )
        values = analysis.leaf_entries(values.astype(dtype, copy=False))
        diagonal = analysis.to_leaf(diagonal.astype(dtype, copy=False))
        with ranks.together():
            self._factors = factors = [Factors(part, dtype, gth) for part in parts]
            complements: dict[int | None, Array] = {
                LEAF: factors[LEAF].of_leaf(analysis.leaf, values, diagonal)
            }
        for step in analysis.steps:
            front = self._assembled(step, complements.pop(step.sender, np.empty((0, 0), dtype)))
            with ranks.together():
                if len(front):
                    complements[JOINT] = factors[JOINT].of_joint(front)
            del front
        if gth and analysis.final:  # W is singular, and its solutions are made to vanish at the last state.
            part, count = analysis.final
            factors[part].inverses[-count:] = 0

    def _assembled(self, step: Step, complement: Array) -> Array:
        """Send a Schur complement up the tree. Returns the sum of those that this rank's joint gets."""
        ranks, joins = self._analysis.ranks, step.incoming.any()
        with ranks.together():
            front = np.zeros((self._analysis.parts[JOINT].size if joins else 0,) * 2, self._dtype)
        for first in range(_SLICES):
            columns = complement[first::_SLICES]
            arrived = ranks.exchange(columns.ravel(), step.outgoing * len(columns))
            for places in self._places if joins else ():
                add_columns(front, targets := places[first::_SLICES].copy(), places, arrived)
                arrived = arrived[len(targets) * len(places) :]
        return front

    def null_vector(self) -> Array:
        """After `gth`: the stationary distribution, with 1 as about its largest entry."""
        analysis = self._analysis
        mantissas, exponents = (
            [np.zeros(part.size, kind) for part in analysis.parts] for kind in (float, np.int64)
        )
        self._descend(
            lambda part: self._factors[part].weigh(mantissas[part], exponents[part]), mantissas, exponents
        )
        powers = exponents[LEAF] - int(analysis.ranks.largest(exponents[LEAF]))
        return analysis.from_leaf(np.ldexp(mantissas[LEAF], powers))

    @logged("Substitute")
    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        if np.iscomplexobj(rhs) and self._dtype.kind == "f":
            return self.solve(rhs.real, transpose) + 1j * self.solve(rhs.imag, transpose)
        analysis, factors, parts = self._analysis, self._factors, self._analysis.parts
        x = [analysis.to_leaf(rhs.astype(self._dtype, copy=False))]
        factors[LEAF].substitute(x[LEAF], transpose, True)
        for sender, outgoing, incoming in analysis.steps:
            sent = x[LEAF][:0] if sender is None else x[sender][parts[sender].width :]
            if len(arrived := analysis.ranks.exchange(sent, outgoing, incoming)):
                x.append(np.zeros(parts[JOINT].size, self._dtype))
                for places in self._places:
                    x[JOINT][places] += arrived[: len(places)]
                    arrived = arrived[len(places) :]
                factors[JOINT].substitute(x[JOINT], transpose, True)
        self._descend(lambda part: factors[part].substitute(x[part], transpose, False), x)
        return analysis.from_leaf(x[LEAF])

    @property
    def _places(self) -> list[Array]:
        joint = self._analysis.parts[JOINT]
        assert isinstance(joint, Joint)
        return joint.places

    def _descend(self, complete: Callable[[int], None], *vectors: list[Array]) -> None:
        """From the top down, give each part its kept states' entries of the vectors, and complete them."""
        analysis = self._analysis
        for sender, outgoing, incoming in reversed(analysis.steps):
            if joins := incoming.any():
                complete(JOINT)
            for x in vectors:
                known = x[JOINT][np.concatenate(self._places)] if joins else x[LEAF][:0]
                arrived = analysis.ranks.exchange(known, incoming, outgoing)
                if sender is not None:
                    x[sender][analysis.parts[sender].width :] = arrived
        complete(LEAF)

    def close(self) -> None:
        self._factors = []
