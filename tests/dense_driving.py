"""Dense references for driven and coupled networks that share no code with the package's solvers."""

import numpy as np

import markovsync as ms


def edges(network):
    """Source, target, rate, winding and drive of the whole network."""
    columns = (network.source, network.target, network.rate, network.winding, network.drive)
    return [None if column is None else network.gather(column) for column in columns]


def tilted(states, source, target, values, winding):
    """The generator of `values`, and its first two derivatives by the counting field."""
    matrices = np.zeros((3, states, states), dtype=np.result_type(values, float))
    for order, matrix in enumerate(matrices):
        np.add.at(matrix, (target, source), values * winding**order)
    np.add.at(matrices[0], (source, source), -values)
    return matrices


def cumulants(matrices, ones):
    """Ω and D from the eigenvalue through zero, given its left vector."""
    generator, first, second = matrices
    bordered = generator + np.outer(ones, ones)
    p = np.linalg.solve(bordered, ones)
    current = ones @ first @ p
    change = np.linalg.solve(bordered, current * p - first @ p)
    return 2 * np.pi * current.real, 2 * np.pi**2 * (ones @ (second @ p + 2 * first @ change)).real


def undriven(network):
    source, target, rate, winding, _ = edges(network)
    return cumulants(tilted(network.states, source, target, rate, winding), np.ones(network.states))


def driven(network, omega, eps, linewidth=0.0, harmonics=10, coefficients=(1,)):
    source, target, rate, winding, drive = edges(network)
    size, n = network.states, np.arange(-harmonics, harmonics + 1)
    matrices = np.array(
        [np.kron(np.eye(len(n)), w) for w in tilted(size, source, target, rate + 0j, winding)]
    )
    for m, c in enumerate(coefficients, 1):
        below, part = np.eye(len(n), k=-m), eps * c * abs(drive) * np.exp(1j * m * np.angle(drive))
        moving = tilted(size, source, target, part, winding)
        matrices += np.array([np.kron(below, h) + np.kron(below.T, h.conj()) for h in moving])
    matrices[0] += np.diag(np.repeat(1j * omega * n - linewidth * n**2, size))
    return cumulants(matrices, np.repeat(n == 0, size).astype(float))


def second_order(function, eps=0.02):
    """The coefficient of ε² in an even function, by Richardson's extrapolation."""
    base = np.array(function(0.0))
    coarse, fine = ((np.array(function(e)) - base) / e**2 for e in (eps, eps / 2))
    return (4 * fine - coarse) / 3


def irregular(seed, states=7, engine="scipy", scale=1.0):
    """A biased ring with reversed shortcuts, a parallel transition and a counted loop. ε ≤ 1 is allowed."""
    rng = np.random.default_rng(seed)
    ring, origin = np.arange(states), rng.integers(states, size=states // 2)
    start = np.concatenate([ring, origin, [0]])
    step = np.concatenate([np.ones(states, dtype=int), rng.integers(2, 4, len(origin)), [1]])
    winding, end = np.divmod(start + step, states)
    forward = rng.uniform(1, 4, len(start)) * np.where(step == 1, 1, 0.3)
    rate = scale * np.concatenate([forward, forward * rng.uniform(0.05, 0.3, len(start)), [0.1, 0.05]])
    source = np.concatenate([start, end, [1, 1]])
    phase = 2 * np.pi * source / states + rng.normal(0, 0.5, len(rate))
    return ms.Network.from_edges(
        source,
        np.concatenate([end, start, [1, 1]]),
        rate,
        winding=np.concatenate([winding, -winding, [1, -1]]),
        drive=rate * rng.uniform(0.2, 0.5, len(rate)) * np.exp(1j * phase),
        states=states,
        engine=engine,
    )
