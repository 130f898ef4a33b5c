"""The bound on a whole cell, against values at many points of it."""

import numpy as np
import pytest

from markovsync.spectrum.evidence import Evidence, Rational, grid, point


def covered(cells, radii, angles):
    inner, outer, first, last = cells.T[..., None]
    return ((inner <= radii) & (radii <= outer) & (first <= angles) & (angles <= last)).any(axis=0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("degree", "power"), [(1, -1), (1, 1), (7, 1), (5, 3)])
def test_every_point_that_is_not_excluded_stays_in_a_cell(degree, power, seed):
    rng = np.random.default_rng(seed)
    function = Rational(point(rng.uniform(0, 1, degree), rng.uniform(0, 1.5, degree)), 0.3, power)
    radii, angles = np.append(10 ** rng.uniform(-13, 0, 12), rng.random(4000)), rng.uniform(0, 1.5, 4012)
    roots = function(point(radii[:20], angles[:20]))  # Their holes are far narrower than any sampling.
    growths = np.log(abs(function(point(radii, angles))[:, None] - roots) + 1e-300).sum(axis=1)
    threshold = np.quantile(growths, 0.3)
    evidence = Evidence(function, roots, 1e-12 * abs(roots), 0.0, threshold)
    left = covered(evidence.prune(grid(np.linspace(0, 1, 9), np.linspace(0, 1.5, 9)), 0j), radii, angles)
    assert left[growths <= threshold].all() and left[:20].all()
    assert not left.all()
