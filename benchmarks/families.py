"""Networks of the kinds that users bring, each at about any number of states, and always shuffled.

python benchmarks/families.py FAMILY STATES OUT.npz
"""

import sys
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def _box(sides, jumps, inside=None, wrap=False):
    """`jumps(coordinates)` yields each step with its rates. Steps that leave the box are dropped."""
    here = np.array(np.unravel_index(np.arange(np.prod(sides)), sides))
    limits, found = np.array(sides)[:, None], []
    for step, rates in jumps(here.astype(float)):
        there = here + np.reshape(step, (-1, 1))
        there = there % limits if wrap else there
        rates = rates + np.zeros(here.shape[1])
        valid = (rates > 0) & (there >= 0).all(axis=0) & (there < limits).all(axis=0)
        if inside is not None:
            valid &= inside(here) & inside(there)
        found.append((np.flatnonzero(valid), np.ravel_multi_index(there[:, valid], sides), rates[valid]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _triangle(states, jumps):
    """Two counts of a population that is conserved."""
    total = round(np.sqrt(2 * states))
    return _box((total + 1,) * 2, lambda n: jumps(*n, total), lambda n: n.sum(axis=0) <= total)


def chemical_clock(states, rng, jitter):
    """The Brusselator's master equation."""
    side = round(np.sqrt(states))
    volume, b = side / 7, 3 * jitter()

    def jumps(n):
        x, y = n
        yield from (((1, 0), volume), ((-1, 0), x), ((-1, 1), b * x))
        yield (1, -1), x * (x - 1) * y / volume**2

    return _box((side, side), jumps)


def epidemic(states, rng, jitter):
    """Infection, recovery and loss of immunity, with imported cases."""
    contact, waning = 3 * jitter(), 0.1 * jitter()

    def jumps(healthy, ill, total):
        yield (-1, 1), contact * healthy * (ill + 1) / total
        yield from (((0, -1), ill), ((1, 0), waning * (total - healthy - ill)))

    return _triangle(states, jumps)


def coupled_units(states, rng, jitter):
    """Three-state oscillators that are drawn to where the others are."""
    coupling = 2 * jitter()

    def jumps(first, second, total):
        counts = (first, second, total - first - second, first)
        for k, step in enumerate([(-1, 1), (0, -1), (1, 0)]):
            yield step, counts[k] * np.exp(coupling * (counts[k + 1] - counts[k]) / total)

    return _triangle(states, jumps)


def queues(states, rng, jitter):
    """Two overloaded queues in a row."""
    rates = {(1, 0): 4 * jitter(), (-1, 1): 1.8 * jitter(), (0, -1): 2.0}
    return _box((round(np.sqrt(states)),) * 2, lambda n: rates.items())


def disordered_lattice(states, rng, jitter):
    """A tilted walk on a torus, over barriers of up to 14 kT."""
    side, tilt = round(np.sqrt(states)), jitter()
    barriers = 14 * rng.random((2, side, side))

    def jumps(n):
        for axis, step in enumerate(np.eye(2, dtype=int)):
            force = tilt * (axis == 0)
            yield step, np.exp(force - barriers[axis]).ravel()
            yield -step, np.exp(-force - np.roll(barriers[axis], 1, axis)).ravel()

    return _box((side, side), jumps, wrap=True)


def gene_circuit(states, rng, jitter):
    """Three genes, each repressed by the one before."""
    side, steepness = round(np.cbrt(states)), 3 * jitter()

    def jumps(n):
        for gene, step in enumerate(np.eye(3, dtype=int)):
            yield step, 0.7 * side / (1 + (n[gene - 1] / (0.15 * side)) ** steepness)
            yield -step, n[gene]

    return _box((side,) * 3, jumps)


def chaotic_flow(states, rng, jitter):
    """Upwind cells for the Lorenz equations with weak noise."""
    side, rho = round(np.cbrt(states)), 28 * jitter()
    corner, cell = np.array([[-22], [-30], [0]]), np.array([[44], [60], [54]]) / side

    def jumps(n):
        x, y, z = corner + (n + 0.5) * cell
        velocity = np.array([10 * (y - x), x * (rho - z) - y, x * y - 8 * z / 3]) / cell
        for step, speed, noise in zip(np.eye(3, dtype=int), velocity, 2 / cell**2, strict=True):
            yield from ((step, speed.clip(0) + noise), (-step, (-speed).clip(0) + noise))

    return _box((side,) * 3, jumps)


def spins(states, rng, jitter):
    """A ring of spins that copy one neighbour and oppose the other."""
    count, opposition = round(np.log2(states)), 0.5 * jitter()

    def jumps(n):
        up = 2 * n - 1
        for site, step in enumerate(np.eye(count, dtype=int)):
            rates = np.exp(-up[site] * (up[site - 1] - opposition * up[(site + 1) % count]))
            yield step, rates

    return _box((2,) * count, jumps, wrap=True)


def _ring_and(states, sources, targets):
    ring = np.arange(states)
    return np.append(ring, sources), np.append(np.roll(ring, -1), targets)


def stiff_graph(states, rng, jitter):
    """A ring with as many shortcuts, and rates over four decades."""
    source, target = _ring_and(states, *rng.integers(states, size=(2, states)))
    return source, target, 100 ** (jitter() * rng.uniform(-1, 1, len(source)))


def two_way_graph(states, rng, jitter):
    """The same graph with equal rates, and a slower way back along each link."""
    source, target = _ring_and(states, *rng.integers(states, size=(2, states)))
    return np.append(source, target), np.append(target, source), np.repeat([1, jitter() / 3], len(source))


def hubs(states, rng, jitter):
    """A directed graph whose degrees follow a power law."""
    fitness = np.arange(1, states + 1) ** (-0.7 * jitter())
    source, target = _ring_and(states, *rng.choice(states, (2, 3 * states), p=fitness / fitness.sum()))
    return source, target, np.ones(len(source))


def exclusion(states, rng, jitter):
    """Particles that hop around a half-filled ring with one slow bond, and cannot pass each other."""
    sites, back = round(np.log2(states) + 2.4), 0.2 * jitter()
    strings = np.arange(2**sites)
    strings = strings[sum(strings >> site & 1 for site in range(sites)) == sites // 2]
    found = []
    for site in range(sites):
        here, ahead = 1 << site, 1 << (site + 1) % sites
        for full, rate in ((here, 1.0 if site else 0.6), (ahead, back)):
            (able,) = np.nonzero(strings & (here | ahead) == full)
            hopped = np.searchsorted(strings, strings[able] ^ (here | ahead))
            found.append((able, hopped, np.full(len(able), rate)))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def queue_cycle(states, rng, jitter):
    """Customers that go around four queues of nearly equal speeds."""
    total = round(np.cbrt(6 * states))
    rates = {(-1, 1, 0): 1.0, (0, -1, 1): 1.1 * jitter(), (0, 0, -1): 0.95, (1, 0, 0): 1.05}
    return _box((total + 1,) * 3, lambda n: rates.items(), lambda n: n.sum(axis=0) <= total)


def lognormal_graph(states, rng, jitter):
    """A ring with twice as many shortcuts, and lognormal rates."""
    source, target = _ring_and(states, *rng.integers(states, size=(2, 2 * states)))
    return source, target, rng.lognormal(0, 1.5 * jitter(), len(source))


PLANE = (chemical_clock, epidemic, coupled_units, queues, disordered_lattice)
OTHERS = (gene_circuit, chaotic_flow, spins, stiff_graph, two_way_graph, hubs)
FAMILIES = {family.__name__: family for family in PLANE + OTHERS}
FURTHER = {family.__name__: family for family in (exclusion, queue_cycle, lognormal_graph)}


def rates(name, states, seed=0):
    """The matrix of rates, with sources as rows. Any seed but 0 also moves the parameters by up to 20%."""
    rng = np.random.default_rng(seed)
    family = (FAMILIES | FURTHER)[name]
    source, target, rate = family(int(states), rng, lambda: rng.uniform(0.8, 1.2) if seed else 1.0)
    size = max(source.max(), target.max()) + 1
    ends = source.astype(np.int32), target.astype(np.int32)  # as SuperLU and PETSc want them
    matrix = sparse.csr_array((rate * (source != target), ends), (size, size))
    matrix.eliminate_zeros()
    labels = csgraph.connected_components(matrix, connection="strong")[1]
    kept = rng.permutation(np.flatnonzero(labels == np.bincount(labels).argmax()))
    return matrix[kept][:, kept]


@contextmanager
def as_if_large(name):
    """Force the strategies that a large network of this family would get."""
    dimension = (
        2 if FAMILIES[name] in PLANE else 3 if FAMILIES[name] in (gene_circuit, chaotic_flow) else np.inf
    )
    settings = {
        "engines.base._MULTIFRONTAL_FROM": 0,
        "engines.basis._COMPILED_FROM": 0,
        "solve.policy._LARGE_GRAPH": 0,
        "solve.profile.Profile.dimension": dimension,
    }
    with ExitStack() as patches:
        for place, value in settings.items():
            patches.enter_context(mock.patch(f"markovsync.{place}", value))
        yield


if __name__ == "__main__":
    sparse.save_npz(sys.argv[3], rates(sys.argv[1], float(sys.argv[2])), compressed=False)
