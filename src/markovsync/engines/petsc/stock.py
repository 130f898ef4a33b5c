"""The plain route: PETSc's and SLEPc's own solvers on the assembled matrix, and none of our kernels."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from ...arrays import Array
from ...errors import MarkovSyncError, SolverError
from ...parallel import gaussian_vector
from ..matrix import SparseRows
from ..operators import Aim, Converged, LargestPairs, LinearSolver
from . import linear
from .aij import assemble, needs_real_form
from .engine import PetscEngine, eigenvalues, invariant_space, require_converged
from .objects import REAL_SCALARS, blaming_options, default_options, own
from .real_form import TURN, complex_span, interleaved

_MOST_RESTARTS, _SPARE_VECTORS = 5000, 30
_UNSCALED = 10  # binary orders of magnitude around 1. Beyond them, absolute thresholds would misjudge pivots.
_SOLVES = {"st_ksp_rtol": "1e-13", "st_ksp_max_it": "2000"}
_UNPREFIXED = ("eps_", "st_", "bv_", "ds_", "rg_")


class StockEngine(PetscEngine):
    def __init__(self, comm: Any) -> None:
        super().__init__(MPI.COMM_SELF if comm is None else comm)

    def factorize(self, matrix: SparseRows, diagonal: Array, prefix: str) -> LinearSolver:
        return linear.factorize(self.comm, matrix, diagonal, prefix)

    def chosen_iteration(
        self, matrix: SparseRows, diagonal: Array, prefix: str, damped: bool
    ) -> LinearSolver:
        return linear.iterate(self.comm, matrix, diagonal, prefix, damped)

    def chosen_eigensolver(self, prefix: str) -> LargestPairs:
        return partial(self.largest_pairs, prefix)

    def to_petsc(self, matrix: SparseRows) -> Any:
        return assemble(self.comm, matrix, matrix.diagonal)

    @contextmanager
    def exponential(self, matrix: SparseRows, tolerance: float) -> Iterator[Callable[[Array, float], Array]]:
        """exp(time · matrix) times a real vector, by SLEPc's MFN. Collective."""
        prefix, unit = "evolve_", 2.0 ** -np.frexp(self.ranks.largest(abs(matrix.diagonal)))[1]
        with ExitStack() as owned, blaming_options(prefix):
            assembled = own(owned, assemble(self.comm, matrix, matrix.diagonal, unit))
            _convert(assembled, prefix)
            given, image = (own(owned, vector) for vector in assembled.createVecs())
            mfn = own(owned, SLEPc.MFN().create(self.comm))
            mfn.setOptionsPrefix(prefix)
            mfn.setOperator(assembled)
            function = own(owned, mfn.getFN())
            function.setType(SLEPc.FN.Type.EXP)
            mfn.setDimensions(min(_SPARE_VECTORS, matrix.blocks.total))
            mfn.setTolerances(tolerance)
            mfn.setFromOptions()

            def apply(vector: Array, time: float) -> Array:
                given.array[:] = vector
                function.setScale(time / unit)
                mfn.solve(given, image)
                if mfn.getConvergedReason() < 0:
                    raise SolverError(
                        f"SLEPc's MFN did not converge; raise -{prefix}mfn_ncv in PETSC_OPTIONS"
                    )
                return image.array_r.real.copy()

            yield apply

    def invariant_space(
        self,
        matrix: SparseRows,
        aim: Aim,
        count: int,
        tolerance: float,
        prefix: str,
        known: Array,
        heartbeat: Callable[[str], None],
    ) -> Converged:
        """Rows that, with the orthonormal `known` ones, span at least `count` more eigenvectors.

        Without a target, the tolerance is relative to the largest exit rate. `heartbeat` is called at each
        restart, and may end the search with an error. Collective.
        """
        fastest, target = self.ranks.largest(abs(matrix.diagonal)), aim.target
        exponent = np.frexp(fastest)[1]
        scale, diagonal = aim.turn * 2.0 ** (-exponent * (abs(exponent) > _UNSCALED)), matrix.diagonal
        if REAL_SCALARS and np.iscomplex([scale, target or 0]).any():
            diagonal = diagonal - complex(target or 0)
            scale, target = (scale, None) if target is None else (scale * TURN, 0)
        real_form = needs_real_form(matrix, diagonal)
        size, wanted = (1 + real_form) * (matrix.blocks.total - len(known)), (1 + real_form) * count
        options = {"eps_nev": str(wanted), "eps_ncv": str(min(2 * wanted + _SPARE_VECTORS, size))}
        options |= {"eps_max_it": str(_MOST_RESTARTS)} | self._aimed(aim, real_form)
        options["eps_tol"] = str(tolerance * (abs(scale) * fastest if target is None else 1))
        options |= {
            name: v or "" for name, v in PETSc.Options().getAll().items() if name.startswith(_UNPREFIXED)
        }
        with ExitStack() as owned, default_options(prefix, options), blaming_options(prefix):
            assembled = own(owned, assemble(self.comm, matrix, diagonal, _scalar(scale, real_form)))
            _convert(assembled, prefix)
            eps = own(owned, SLEPc.EPS().create(self.comm))
            eps.setOptionsPrefix(prefix)
            eps.setOperators(assembled)
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            if target is not None:
                eps.setTarget(_scalar(target * scale, False))

            def as_vec(row: Array) -> Any:
                vec = own(owned, assembled.createVecRight())
                vec.array[:] = interleaved(row) if real_form else row.real if REAL_SCALARS else row
                return vec

            eps.setInitialSpace(as_vec(gaussian_vector(matrix.blocks, 300 + len(known))))
            if len(known):
                eps.setDeflationSpace([as_vec(k * row) for row in known for k in (1, 1j)[: 1 + real_form]])
            eps.setFromOptions()
            _solve(eps, heartbeat)
            require_converged(eps, min(wanted, eps.getDimensions()[0]))
            rows, transform = invariant_space(eps), own(owned, eps.getST())
            name = f"SLEPc's {eps.getType()} on the assembled matrix"
            if transform.getType() == "sinvert":
                name += f", with shift-invert by {linear.describe(own(owned, transform.getKSP()))}"
            values = eigenvalues(eps)
        distances = np.sort(abs(values / scale - (target or 0)))
        rows = complex_span(self.ranks, rows.view(complex)) if real_form else rows.astype(complex)
        return Converged(rows, distances, name)

    def _aimed(self, aim: Aim, real_form: bool) -> dict[str, str]:
        if aim.target is None:
            return {"eps_largest_real": "", "eps_conv_abs": ""}
        solver = linear.lu_options(self.ranks, True) if aim.factorises else linear.ilu_options(real_form)
        options = {f"st_{name}": value for name, value in solver.items()}
        return options | {"st_type": "sinvert"} | ({} if aim.factorises else _SOLVES)


def _convert(assembled: Any, prefix: str) -> None:
    """To the type that the options name, with this prefix or else with none."""
    if kind := PETSc.Options(prefix).getString("mat_type", "") or PETSc.Options().getString("mat_type", ""):
        assembled.convert(kind)


def _scalar(value: complex, real_form: bool) -> complex:
    return value.real if REAL_SCALARS and not real_form else value


def _solve(eps: Any, heartbeat: Callable[[str], None]) -> None:
    """An error cannot cross SLEPc's C frames, so it is kept, and the iteration is told to stop."""
    failures: list[BaseException] = []
    reasons = SLEPc.EPS.ConvergedReason

    def stop(_eps: Any, restarts: int, most: int, converged: int, wanted: int) -> int:
        try:
            heartbeat(f"{restarts} restarts of SLEPc, {converged} of {wanted} eigenpairs")
        except (MarkovSyncError, KeyboardInterrupt) as error:
            failures.append(error)
        if converged >= wanted:
            return reasons.CONVERGED_TOL
        return reasons.DIVERGED_ITS if failures or restarts >= most else reasons.CONVERGED_ITERATING

    eps.setStoppingTest(stop)
    eps.solve()
    if failures:
        raise failures[0]
