"""The largest c†Ac of a few complex c under many conditions |u·c| ≤ 1, with the u as rows of U.

If U† diag(μ) U − A is positive semidefinite for some μ ≥ 0, no c reaches more than Σμ. A barrier method
finds the least such sum (Boyd and Vandenberghe, Convex Optimization, chapter 11). Its dual matrix X stands
for c c†, and mostly has rank one, so that the bound is met. Otherwise samples from X start local searches.
Only the conditions that bind are gathered from the ranks, which all repeat the small problem.
"""

import numpy as np
from scipy import linalg, optimize

from ...arrays import Array
from ...parallel import Ranks
from ...progress import Progress

_GAP, _BROKEN = 1e-9, 1 + 1e-7
_ROUNDS, _NEWTON_STEPS, _SAMPLES = 60, 50, 8


def bounded_maximum(ranks: Ranks, form: Array, rows: Array) -> tuple[Array, float]:
    """c and the upper bound. `rows` are this rank's, and U has orthonormal columns. Collective."""
    size, (values, vectors) = len(form), np.linalg.eigh(form)
    if values[-1] <= 0:
        return np.zeros(size, complex), 0.0
    scale, progress = abs(values).max(), Progress(ranks, "the optimiser")
    form, binding = form / scale, np.empty((0, size), complex)
    for _ in range(size):  # enough conditions to limit every direction
        free = linalg.null_space(binding) if len(binding) else np.eye(size)
        binding = np.vstack([binding, _tightest(ranks, rows, free)[0]])
    for _ in range(_ROUNDS):
        progress.update(f"{len(binding)} binding transitions")
        bound, factor = ranks.on_root(lambda known=binding: _relaxed(form, known))  # type: ignore[misc]
        if len(binding) == len(binding := _extended(ranks, rows, binding, factor)):
            break
    draws = np.random.default_rng(0).normal(size=(_SAMPLES, size, 2)) @ [1, 1j]
    best, reached = np.zeros(size, complex), 0.0
    for c in (factor[:, -1], vectors[:, -1], *(draws @ factor.T)):
        for _ in range(_ROUNDS):
            progress.update(f"{len(binding)} binding transitions")
            c = ranks.on_root(lambda start=c, known=binding: _climbed(form, known, start))  # type: ignore[misc]
            if len(binding) == len(binding := _extended(ranks, rows, binding, c[:, None])):
                break
        c = c / (ranks.largest(abs(rows @ c)) or 1.0)
        if (value := np.vdot(c, form @ c).real) > reached:
            best, reached = c, value
        if ranks.any(reached >= bound / _BROKEN**4):
            break
    return best, scale * max(bound, reached)


def _tightest(ranks: Ranks, rows: Array, factor: Array) -> tuple[Array, float]:
    """The row u with the largest ‖u·factor‖², and that."""
    loads = (abs(rows @ factor) ** 2).sum(axis=1)
    offers = ranks.allgather((rows[loads.argmax()], loads.max()) if len(loads) else (None, -1))
    return max(offers, key=lambda offer: offer[1])  # type: ignore[return-value]


def _extended(ranks: Ranks, rows: Array, binding: Array, factor: Array) -> Array:
    """With the condition that is broken most, if any is."""
    row, load = _tightest(ranks, rows, factor)
    known = (abs(binding @ factor) ** 2).sum(axis=1).max()
    return np.vstack([binding, row]) if ranks.any(load > _BROKEN * max(known, 1)) else binding


def _relaxed(form: Array, rows: Array) -> tuple[float, Array]:
    """Σμ, and a factor of X with its largest column last."""
    lengths = np.linalg.norm(rows, axis=1) ** 2
    mu = 2 / (np.linalg.svd(rows / np.sqrt(lengths)[:, None], compute_uv=False)[-1] ** 2 * lengths)
    barrier, terms = mu.mean(), sum(rows.shape)

    def inverse_slack() -> Array:
        return np.linalg.inv((rows.conj().T * mu) @ rows - form)

    for _ in range(_ROUNDS):
        for _ in range(_NEWTON_STEPS):
            coupling = np.sqrt(np.outer(mu, mu)) * (rows @ inverse_slack() @ rows.conj().T)
            gradient = mu / barrier - coupling.diagonal().real - 1
            step = np.linalg.solve(abs(coupling) ** 2 + np.eye(len(mu)), gradient)
            decrement = np.sqrt(max(step @ gradient, 0))
            mu = mu * (1 - step / (1 + decrement))  # Damped so, a step keeps the slack positive definite.
            if decrement < 1e-4:
                break
        if terms * barrier <= _GAP * mu.sum():
            break
        barrier /= 8
    values, vectors = np.linalg.eigh(barrier * inverse_slack())
    # What rounding may have cost of the slack's definiteness is made good here.
    excess = linalg.eigh(form, (rows.conj().T * mu) @ rows, eigvals_only=True)[-1]
    return float(mu.sum() * excess), vectors * np.sqrt(abs(values))


def _climbed(form: Array, rows: Array, start: Array) -> Array:
    """A local maximum, by sequential quadratic programming on real and imaginary parts."""
    unit = abs(rows).max()
    rows, start = rows / unit, np.ascontiguousarray(start * unit / abs(rows @ start).max())

    def loss(x: Array) -> tuple[float, Array]:
        image = form @ x.view(complex)
        return -np.vdot(x.view(complex), image).real, -2 * image.view(float)

    conditions = {
        "type": "ineq",
        "fun": lambda x: 1 - abs(rows @ x.view(complex)) ** 2,
        "jac": lambda x: -2 * ((rows @ x.view(complex))[:, None] * rows.conj()).view(float),
    }
    settings = {"jac": True, "method": "SLSQP", "constraints": conditions, "tol": 1e-13}
    found = optimize.minimize(loss, start.view(float), **settings).x.view(complex)
    found = found / (abs(rows @ found).max() or 1.0) if np.isfinite(found).all() else start
    return min(found, start, key=lambda c: loss(c.view(float))[0]) / unit
