"""Dense calculations that share no code, and for the response no formula, with the package."""

import numpy as np
from scipy import linalg


def spectrum(sample):
    values = linalg.eigvals(sample.matrix())
    return np.delete(values, abs(values).argmin())


def spectrum_of_queues(sample):
    """Two queues in a row, after the similarity that makes their three rates equal, which LAPACK resolves."""
    matrix = sample.matrix()
    even = np.where(matrix > 0, np.unique(sample.rate).prod() ** (1 / 3), matrix)
    return np.array(sorted(np.linalg.eigvals(even), key=abs)[1:])


def largest_ratio(sample):
    values = spectrum(sample)
    return abs(values.imag / values.real).max()


def by_ratio(sample, max_decay=np.inf):
    """The distinct oscillating eigenvalues of the lower half-plane."""
    values = spectrum(sample)
    values = values[(values.imag < 1e-6 * values.real) & (-values.real <= max_decay)]
    values = values[np.lexsort((abs(values), -(values.imag / values.real).round(9)))]
    return np.array([v for k, v in enumerate(values) if not np.isclose(v, values[:k], 1e-7, 0).any()])


def stationary(sample):
    null = linalg.svd(sample.matrix())[2][-1]
    return null / null.sum()


def cumulants(sample, omega=1.0, linewidth=0.0):
    """(Ω, D) and (Ω⁽²⁾, D⁽²⁾), from the tilted generator's eigenvalue by Cauchy's formula."""
    radius, points = 0.02, 12
    turns = np.exp(2j * np.pi * (np.arange(points) + 0.5) / points)
    undriven, driven = [], []
    for field in radius * turns:

        def tilted(values, field=field):
            matrix = sample.matrix(values).astype(complex)
            np.add.at(matrix, (sample.target, sample.source), values * np.expm1(field * sample.winding))
            return matrix

        generator = tilted(sample.rate)
        values, left, right = linalg.eig(generator, left=True)
        top = values.real.argmax()
        value, u, v = values[top], right[:, top], left[:, top].conj()
        shift = 0
        for drive, exponent in (
            (sample.drive, 1j * omega - linewidth),
            (sample.drive.conj(), -1j * omega - linewidth),
        ):
            moved = linalg.solve(generator + (exponent - value) * np.eye(sample.states), tilted(drive) @ u)
            shift -= v @ tilted(drive.conj()) @ moved / (v @ u)
        undriven.append(value)
        driven.append(shift)

    def derivatives(samples):
        first, second = (np.mean(np.array(samples) / (radius * turns) ** k).real for k in (1, 2))
        return 2 * np.pi * first, 4 * np.pi**2 * second

    return derivatives(undriven), derivatives(driven)


def response_form(sample, omega, linewidth=0.0, slope=False):
    """The matrix of ν(a, h) = a† N h, from the paper's equation with its two mode sums as inverses."""
    size, count = sample.states, len(sample.rate)
    generator, p = sample.matrix(), stationary(sample)
    leaves, enters = np.zeros((2, size, count))
    leaves[sample.source, np.arange(count)] = enters[sample.target, np.arange(count)] = 1
    zero_mode = np.outer(p, np.ones(size))
    resolvent = linalg.inv(generator - zero_mode + (1j * omega - linewidth) * np.eye(size))
    moved = (-1j * resolvent @ resolvent if slope else resolvent) @ ((enters - leaves) * p[sample.source])
    relaxed = (leaves @ (sample.winding * sample.rate)) @ linalg.solve(generator - zero_mode, enters - leaves)
    return -(sample.winding - relaxed)[:, None] * moved[sample.source]


def best_values(sample, omega, objective, cost, constraints, linewidth=0.0):
    """All stationary values of the constrained form, rising, and their protocols as columns."""
    form = response_form(sample, omega, linewidth, objective == "slope")
    form = 2 * np.pi * (form + form.conj().T)
    basis = linalg.null_space(constraints) if len(constraints) else np.eye(len(form))
    values, vectors = linalg.eigh(basis.conj().T @ form @ basis, basis.conj().T @ cost @ basis)
    return values, basis @ vectors
