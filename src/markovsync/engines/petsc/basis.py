"""A Krylov basis in SLEPc's BV."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from ...arrays import Array
from ...parallel import Blocks
from ..basis import Basis
from .objects import own


class SlepcBasis(Basis):
    """For vectors of PETSc's own scalars."""

    def __init__(self, comm: Any, blocks: Blocks, count: int) -> None:
        self._comm, self._sizes, self._owned = comm, (blocks.size, blocks.total), ExitStack()
        self._room = np.empty(blocks.size, PETSc.ScalarType)
        self._view = own(self._owned, PETSc.Vec().createWithArray(self._room, self._sizes, comm=comm))
        self._bv = own(self._owned, SLEPc.BV().create(comm))
        self._bv.setSizesFromVec(self._view, count)
        self._bv.setType(SLEPc.BV.Type.SVEC)

    def __getitem__(self, index: int) -> Array:
        with self._as_vec(vector := np.empty_like(self._room)) as vec:
            self._bv.copyVec(index, vec)
        return vector

    def __setitem__(self, index: int, vector: Array) -> None:
        with self._as_vec(np.ascontiguousarray(vector, PETSc.ScalarType)) as vec:
            self._bv.insertVec(index, vec)

    def room_for(self, index: int) -> Array:
        return self._room

    def overlaps(self, count: int, vector: Array) -> Array:
        self._bv.setActiveColumns(0, count)
        with self._as_vec(vector) as vec:
            found = self._bv.dotVec(vec)
        if not isinstance(found, PETSc.Vec):  # Older releases return a Vec.
            return np.array(found)
        with ExitStack() as owned:
            return own(owned, found).array_r.copy()

    def combination(self, weights: Array) -> Array:
        self._bv.setActiveColumns(0, len(weights))
        with self._as_vec(vector := np.zeros_like(self._room)) as vec:
            self._bv.multVec(1, 0, vec, np.ascontiguousarray(weights, PETSc.ScalarType))
        return vector

    def rotate(self, weights: Array) -> None:
        kept, count = weights.shape
        self._bv.setActiveColumns(0, count)
        with ExitStack() as owned:
            rotation = own(owned, PETSc.Mat().createDense((count, kept), comm=PETSc.COMM_SELF)).setUp()
            rotation.getDenseArray()[:] = weights.T
            rotation.assemble()
            self._bv.multInPlace(rotation, 0, kept)

    def enlarge(self, count: int) -> None:
        self._bv.resize(count, True)

    def close(self) -> None:
        self._owned.close()

    @contextmanager
    def _as_vec(self, vector: Array) -> Iterator[Any]:
        self._view.placeArray(vector)
        try:
            yield self._view
        finally:
            self._view.resetArray()
