"""The constructor of the sparse arrays that kernels and SuperLU get."""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array, index_type


def csr(entries: tuple[Any, ...], shape: tuple[int, int]) -> sparse.csr_array:
    """From (data, indices, indptr) or (data, (rows, columns)), with 32-bit indices wherever they suffice.

    SciPy would keep wider ones, which take more memory and for which every kernel would be compiled again.
    """
    data, *places = entries
    numbers, by_pairs = index_type(max(len(data), *shape)), len(places) == 1
    narrow: tuple[Array, ...] = tuple(
        np.asarray(each, numbers) for each in (places[0] if by_pairs else places)
    )
    return sparse.csr_array((data, narrow) if by_pairs else (data, *narrow), shape)
