"""The hard networks have the spectra that they claim."""

import hard_networks
import numpy as np
import pytest
from scipy import linalg
from scipy.sparse.csgraph import connected_components


def mismatch(chain, point):
    """Of det(z − W), which rounding leaves intact where it scatters defective eigenvalues."""
    sign, size = np.linalg.slogdet(point * np.eye(chain.states) - chain.matrix())
    return abs(sign * np.exp(size - np.log(point - chain.eigenvalues).sum()) - 1)


@pytest.mark.parametrize("kind", hard_networks.KINDS)
def test_the_eigenvalues_are_those_of_the_rates(kind):
    for seed in range(4):
        case = hard_networks.case(seed, 100, kind)
        assert 100 <= case.states <= 125 and connected_components(case.rates, connection="strong")[0] == 1
        assert case.ratio == pytest.approx(max(factor.ratio for factor in case.factors), rel=1e-12)
        for factor in case.factors:
            assert (
                mismatch(case, factor.fastest * (0.1 + 0.3j)) < 1e-12 * case.fastest / factor.fastest + 1e-9
            )
            assert mismatch(factor, factor.fastest * (0.01 + 0.1j)) < 1e-9
            if factor.ratio:
                error = abs(linalg.eigvals(factor.matrix()) - factor.eigenvalue).min()
                assert error < 1e-9 * abs(factor.eigenvalue) + 1e-14 * factor.fastest


def test_a_seed_gives_one_case_too_large_for_lapack():
    first, second = hard_networks.case(3), hard_networks.case(3)
    assert 4100 <= first.states <= 8000 and (first.rates != second.rates).nnz == 0
