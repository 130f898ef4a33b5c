"""Seeded networks that are hard for a search for the largest ratio, and whose spectra are known.

A case is the product of independent chains, each on its own time scale. Its eigenvalues are all sums of
theirs, so its largest ratio is the largest of theirs. A factor's eigenvalues come from a closed form, or from
LAPACK where that is good to 1e-10. Nothing here uses the package, but for `Case.network`.
"""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

import markovsync as ms

SLOWEST_SCALE = 1e-11
_ACCURACY = 1e-10  # of each eigenvalue from LAPACK, over its real part
_LAPACK_STATES = 300  # a larger factor would take longer to make than to search
_DEFAULT_STATES, _OVERSHOOT = (4100, 6400), 1.25


@dataclass(frozen=True, eq=False)
class Chain:
    """`rates` has a row for each source. `eigenvalues` has the stationary one first, and repeats."""

    name: str
    rates: sparse.csr_array = field(repr=False)
    eigenvalues: np.ndarray = field(repr=False)
    circulant: bool = field(default=False, repr=False)

    @property
    def states(self):
        return self.rates.shape[0]

    @property
    def fastest(self):
        return float(self.rates.sum(axis=1).max())

    @property
    def ratio(self):
        return float(ratios(self.eigenvalues).max())

    @property
    def eigenvalue(self):
        """The slowest of the largest ratio, with Im λ < 0; or 0."""
        best = self.eigenvalues[ratios(self.eigenvalues) >= self.ratio * (1 - 1e-12)]
        slowest = best[abs(best).argmin()]
        return complex(slowest.real, -abs(slowest.imag))

    def matrix(self):
        """W, dense."""
        rates = self.rates.toarray()
        return rates.T - np.diag(rates.sum(axis=1))

    def times(self, factor):
        return replace(self, rates=self.rates * factor, eigenvalues=self.eigenvalues * factor)


@dataclass(frozen=True, eq=False)
class Case(Chain):
    """`separation` is the slowest factor's largest exit rate over the fastest one's."""

    kind: str = ""
    separation: float = 1.0
    factors: tuple[Chain, ...] = field(default=(), repr=False)

    def network(self, engine="scipy"):
        links = self.rates.tocoo()
        return ms.Network.from_edges(links.row, links.col, links.data, states=self.states, engine=engine)


def ratios(values):
    return abs(values.imag) / np.where(values.real < 0, -values.real, np.inf)


def case(seed, states=None, kind=None):
    """With `states` (60 or more) to a quarter more; by default 4,100 to 8,000. Seeds take KINDS in turn."""
    kind = kind or list(KINDS)[seed % len(KINDS)]
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    states = int(states or rng.integers(*_DEFAULT_STATES))
    for _ in range(10_000):
        try:
            factors = KINDS[kind](rng, states)
        except _UnsuitableError:
            continue
        scales = np.array([factor.fastest for factor in factors])
        fits = states <= math.prod(factor.states for factor in factors) <= _OVERSHOOT * states
        if fits and (separation := float(scales.min() / scales.max())) >= SLOWEST_SCALE:
            break
    else:
        raise ValueError(f"no case of the kind {kind!r} has about {states} states")
    unit = _between(rng, 1e-6, 1e6)
    factors = tuple(factor.times(unit) for factor in factors)
    whole = product(*factors)
    order = rng.permutation(whole.states)
    name = " × ".join(f"{f.name} at {s:.0e}" for f, s in zip(factors, scales / scales.max(), strict=True))
    return Case(name, whole.rates[order][:, order], whole.eigenvalues, False, kind, separation, factors)


class _UnsuitableError(Exception):
    """This draw does not give what was asked for, so the case is drawn again."""


def _require(condition):
    if not condition:
        raise _UnsuitableError


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _one_of(rng, options):
    return options[rng.integers(len(options))]


def _rates(states, source, target, rate):
    source, target, rate = map(np.ravel, np.broadcast_arrays(source, target, rate))
    moves = (source != target) & (rate > 0)
    return sparse.csr_array((rate[moves].astype(float), (source[moves], target[moves])), (states, states))


def _closed_form(name, rates, nonzero):
    return Chain(f"{name}({rates.shape[0]})", rates, np.r_[0j, nonzero])


def _by_lapack(name, rates):
    _require(rates.shape[0] <= _LAPACK_STATES and connected_components(rates, connection="strong")[0] == 1)
    matrix = _closed_form(name, rates, []).matrix()
    values, left, right = linalg.eig(matrix, left=True)
    overlaps, moving = abs((left.conj() * right).sum(axis=0)), np.argsort(abs(values))[1:]
    rounding = np.finfo(float).eps * linalg.norm(matrix, 1)
    _require((rounding < _ACCURACY * overlaps * -values.real)[moving].all())
    return _closed_form(name, rates, values[moving])


# Chains from chains


def product(*chains):
    rates = reduce(lambda a, b: sparse.kronsum(a, b, format="csr"), [chain.rates for chain in chains])
    rates.eliminate_zeros()
    values = reduce(np.add.outer, [chain.eigenvalues for chain in chains]).ravel()
    return Chain(" × ".join(c.name for c in chains), rates, values, all(c.circulant for c in chains))


def with_reset(chain, rate):
    """Every state also jumps to the first. That takes `rate` from each eigenvalue but the stationary one."""
    rates = chain.rates + _rates(chain.states, np.arange(chain.states), 0, rate)
    return Chain(f"reset {chain.name}", rates, np.r_[0, chain.eigenvalues[1:] - rate])


def joined(first, second, there, back):
    """Every state of each chain jumps to the other's first state. A small `there` hides the second."""
    n, m = first.states, second.states
    links = _rates(n + m, np.arange(n + m), np.repeat([n, 0], [n, m]), np.repeat([there, back], [n, m]))
    values = np.r_[0, -there - back, first.eigenvalues[1:] - there, second.eigenvalues[1:] - back]
    rates = sparse.block_diag([first.rates, second.rates], format="csr") + links
    return Chain(f"{first.name} joined to {second.name}", rates, values)


def capped(chain, ratio):
    """With exactly this largest ratio, if its own is larger."""
    values = chain.eigenvalues
    if chain.ratio <= ratio:
        return chain
    if not chain.circulant:
        return with_reset(chain, (abs(values.imag) / ratio + values.real).max())
    bias = ratio / chain.ratio  # A circulant chain has the eigenvectors of its reverse.
    rates = ((1 + bias) * chain.rates + (1 - bias) * chain.rates.T).tocsr() / 2
    return replace(chain, rates=rates, eigenvalues=values.real + 1j * bias * values.imag)


# Factors that oscillate. Each takes a random generator and about the number of its states.


def circulant(name, states, jumps, rates):
    state, jumps, rates = np.arange(states)[:, None], np.asarray(jumps), np.asarray(rates, dtype=float)
    steps = (state * jumps + states // 2) % states - states // 2  # Small angles keep their digits.
    angle = 2 * np.pi * steps / states
    values = (-2 * np.sin(angle / 2) ** 2 + 1j * np.sin(angle) * (2 * abs(steps) != states)) @ rates
    links = _rates(states, state, (state + jumps) % states, rates)
    return replace(_closed_form(name, links, values[1:]), circulant=True)


def ring(rng, n):
    _require(n >= 3)
    return circulant("ring", n, [1, -1], [1, _one_of(rng, [0, rng.uniform(0, 0.9)])])


def torus(rng, n):
    sides = 2 if n < 200 else _one_of(rng, [2, 2, 3])
    side = round(n ** (1 / sides) * rng.uniform(0.7, 1))
    _require(side >= 3)
    lengths = [side] * (sides - 1) + [math.ceil(n / side ** (sides - 1))]
    whole = product(*(ring(rng, length).times(rng.uniform(0.3, 1)) for length in lengths))
    return replace(whole, name=f"torus({whole.states})")


def chords(rng, n):
    """As wide as a random graph, at any size."""
    _require(n >= 5)
    jumps = np.r_[1, rng.integers(2, n, rng.integers(1, 5))]
    return circulant("chords", n, jumps, rng.uniform(0.2, 1, len(jumps)))


def conversions(rng, n):
    """The master equation of molecules that each go round a cycle of species: sums of one's eigenvalues."""
    species, molecules = _one_of(rng, [3, 3, 4, 5]), 1
    while math.comb(molecules + species - 1, molecules) < n:
        molecules += 1
    rate = rng.uniform(0.4, 1, species)
    one = _by_lapack("", _rates(species, np.arange(species), np.roll(np.arange(species), -1), rate))
    choices = combinations_with_replacement(range(species), molecules)
    counts = np.array([np.bincount(choice, minlength=species) for choice in choices])
    digits = (molecules + 1) ** np.arange(species)[::-1]
    codes = counts @ digits  # falling
    target = np.searchsorted(-codes, -(codes[:, None] - digits + np.roll(digits, -1)))
    rates = _rates(len(codes), np.arange(len(codes))[:, None], target, counts * rate)
    values = counts[1:] @ one.eigenvalues
    real = abs(values.imag) < 1e-13 * abs(values)
    return _closed_form("conversions", rates, np.where(real, values.real, values))


def _shortcuts(rng, n, decades):
    _require(3 <= n <= _LAPACK_STATES)
    state, extra = np.arange(n), rng.integers(n, size=(2, 1 + round(n * _between(rng, 0.02, 4))))
    source, target = np.r_[state, extra[0]], np.r_[np.roll(state, -1), extra[1]]
    return _rates(n, source, target, 10 ** rng.uniform(-decades, 0, len(source)))


def random_graph(rng, n):
    return _by_lapack("random graph", _shortcuts(rng, n, _one_of(rng, [0.3, 1, 3])))


def epidemic(rng, n):
    """Susceptible, infected and recovered, with imported cases."""
    people = math.ceil((math.sqrt(8 * n + 1) - 3) / 2)
    _require(2 <= people <= 14)
    s, i = np.nonzero(np.add.outer(np.arange(people + 1), np.arange(people + 1)) <= people)
    number = np.zeros((people + 2, people + 2), dtype=int)
    number[s, i] = np.arange(len(s))
    target = [number[s - 1, i + 1], number[s, i - 1], number[s + 1, i]]
    rate = [rng.uniform(2, 5) * s * (i + 1) / people, i, rng.uniform(0.1, 0.6) * (people - s - i)]
    return _by_lapack("epidemic", _rates(len(s), number[s, i], target, rate))


def slow_step(rng, n):
    """A one-way ring that waits in one state, so that an overtone has the largest ratio."""
    _require(8 <= n <= _LAPACK_STATES)
    rate = np.r_[_between(rng, 0.3, 4) / n, np.ones(n - 1)]
    return _by_lapack("slow step", _rates(n, np.arange(n), np.roll(np.arange(n), -1), rate))


def pocket(rng, n):
    """A random graph with a short cycle that it rarely enters."""
    _require(n >= 9)
    length = rng.integers(5, min(n - 3, 16))
    cycle, speed = np.arange(n - length, n), _between(rng, 0.01, 10)
    source, target = np.r_[cycle, cycle[0], 0], np.r_[np.roll(cycle, -1), 0, cycle[0]]
    leak = speed * _between(rng, 0.01, 0.3)
    rate = np.r_[np.full(length, speed), leak, leak * _between(rng, 1e-8, 1e-1)]
    bulk = sparse.block_diag([_shortcuts(rng, n - length, 0.5), sparse.csr_array((length, length))])
    return _by_lapack("pocket", bulk.tocsr() + _rates(n, source, target, rate))


# Factors whose eigenvalues are real


def walk(rng, n, decades=None):
    """Between two walls, with a stationary probability that falls by so many decades."""
    decades = _between(rng, 0.01, 10) if decades is None else decades
    back, state = 10 ** -min(decades / (n - 1), 3), np.arange(n - 1)
    rates = _rates(n, [state, state + 1], [state + 1, state], [[1], [back]])
    waves = np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2
    return _closed_form("walk", rates, -((1 - back**0.5) ** 2) - 4 * back**0.5 * waves)


def drift(rng, n):
    return replace(walk(rng, n, _between(rng, 10, 200)), name=f"drift({n})")


def urn(rng, n):
    """The number of open channels among n − 1."""
    _require(n <= 400)  # Beyond that, probabilities underflow.
    opening, state = rng.uniform(0.2, 0.8), np.arange(n - 1)
    rate = [opening * (n - 1 - state), (1 - opening) * (state + 1)]
    return _closed_form("urn", _rates(n, [state, state + 1], [state + 1, state], rate), -np.arange(1, n))


def star(rng, n):
    out, leaves = _between(rng, 0.1, 10) / n, np.arange(1, n)
    rates = _rates(n, 0, leaves, out) + _rates(n, leaves, 0, 1)
    return _closed_form("star", rates, np.r_[-np.ones(n - 2), -1 - (n - 1) * out])


def complete(rng, n):
    _require(n <= 40)  # Every state of the product gets n − 1 transitions.
    weight = rng.uniform(0.2, 1, n)
    rates = _rates(n, np.arange(n)[:, None], np.arange(n), weight)
    return _closed_form("complete", rates, np.full(n - 1, -weight.sum()))


def spins(rng, n):
    """A hypercube, of equal spins or of different ones."""
    speeds = 10 ** rng.uniform(_one_of(rng, [0, -1]), 0, math.ceil(math.log2(n)))
    spin = walk(rng, 2, rng.uniform(0, 1))
    whole = product(*(spin.times(speed) for speed in speeds))
    return replace(whole, name=f"spins({whole.states})")


def reversible_graph(rng, n):
    links, root = _shortcuts(rng, n, 1), 10 ** rng.uniform(-1, 0, n)
    rates = (sparse.diags_array(1 / root) @ (links + links.T) @ sparse.diags_array(root)).tocsr()
    values = linalg.eigvalsh((links + links.T).toarray() - np.diag(rates.sum(axis=1)))
    _require(np.finfo(float).eps * values[0] / values[-2] < _ACCURACY)
    return _closed_form("reversible graph", rates, values[:-1])


def shift_register(rng, n):
    """Far from detailed balance, with one real eigenvalue in Jordan blocks."""
    n, one = 2 ** math.ceil(math.log2(n)), rng.uniform(0.2, 1)
    state = np.arange(n)[:, None]
    rates = _rates(n, state, (2 * state + [0, 1]) % n, [1, one])
    return _closed_form("shift register", rates, np.full(n - 1, -1 - one))


OSCILLATING = (ring, ring, torus, chords, conversions, random_graph, random_graph, epidemic, slow_step)
REAL = (walk, walk, urn, star, complete, spins, reversible_graph)
ANY = OSCILLATING + REAL


# The kinds of cases. Each gives the factors, on their time scales.


def _drawn(rng, states, *choices):
    """A factor from each list of makers, of largest exit rate 1. Any of them may be the large one."""
    factors, left = {}, float(states)
    for count, place in enumerate(rng.permutation(len(choices))):
        after = len(choices) - 1 - count
        _require((most := left ** (1 / (1 + 0.6 * after))) >= 2)
        size = math.ceil(_between(rng, min(3, most), most) if after else left)
        factor = _one_of(rng, choices[place])(rng, size)
        factors[place], left = factor.times(1 / factor.fastest), left / factor.states
    return [factors[place] for place in range(len(choices))]


def _others(rng, makers=ANY):
    return [makers] * rng.integers(1, 3)


def _scales(rng, count):
    """From the slowest up to 1."""
    slowest = 1.0 if rng.random() < 0.1 else _between(rng, SLOWEST_SCALE, 1)
    middle = [_one_of(rng, [slowest, 1, slowest ** rng.random()]) for _ in range(count - 2)]
    return np.r_[slowest, sorted(middle), 1][-count:] * rng.uniform(0.5, 1, count)


def _spread(rng, factors, place=None):
    """The first factor gets the time scale at `place`, where 0 is the slowest; or any."""
    scales = list(_scales(rng, len(factors)))
    first = scales.pop(rng.integers(len(scales)) if place is None else place)
    return [f.times(s) for f, s in zip(factors, [first, *rng.permutation(scales)], strict=True)]


def _below(rng, ratio, factors):
    _require(ratio > 0)
    return [capped(factor, ratio * rng.uniform(0.3, 0.98)) for factor in factors]


def _led_by(rng, states, leaders, place=None, others=None):
    leader, *rest = _drawn(rng, states, leaders, *(others or _others(rng)))
    _require(leader.ratio > 0.05)
    return _spread(rng, [leader, *_below(rng, leader.ratio, rest)], place)


def _hidden_cycle(rng, states):
    if rng.random() < 0.5:
        return _led_by(rng, states, [pocket])
    length = int(rng.integers(4, 20))
    cycle = circulant("cycle", length, [1], [1])
    back = -cycle.eigenvalue.real * _between(rng, 0.01, 1)
    ratio = with_reset(cycle, back).ratio
    bulk, *rest = _below(rng, ratio, _drawn(rng, states, ANY, *[ANY] * rng.integers(2)))
    speed = _between(rng, 1e-6, 3)
    whole = joined(bulk, cycle.times(speed), speed * back * _between(rng, 1e-9, 1e-2), speed * back)
    return _spread(rng, [whole, *rest])


def _tied(rng, states):
    """Two factors whose ratios nearly tie, and perhaps a third."""
    first, second, *rest = _drawn(rng, states, OSCILLATING, OSCILLATING, *[ANY] * rng.integers(2))
    ratio, gap = min(first.ratio, second.ratio), _between(rng, 1e-5, 1e-2)
    _require(ratio > 0.05)
    return [capped(first, ratio), capped(second, ratio * (1 - gap)), *_below(rng, ratio, rest)]


def _near_tie(rng, states):
    best, rival, *rest = _tied(rng, states)
    best, *rest = _spread(rng, [best, *rest])
    modulus = abs(best.eigenvalue) * (1 + _one_of(rng, [-1, 0, 1]) * _between(rng, 1e-5, 1e-1))
    return [best, rival.times(modulus / abs(rival.eigenvalue)), *rest]


def _overtone(rng, states):
    factors = _led_by(rng, states, [slow_step])
    values = factors[0].eigenvalues
    _require(-factors[0].eigenvalue.imag > 1.5 * values.imag[values.imag > 0].min())
    return factors


def _strong_drift(rng, states):
    return _led_by(rng, states, OSCILLATING, others=[[drift], *[[drift, *ANY]] * rng.integers(2)])


def _near_reversible(rng, states):
    circulants = (ring, torus, chords)
    leader, *rest = _drawn(rng, states, circulants, *_others(rng, REAL + circulants))
    leader = capped(leader, _between(rng, 1e-5, 0.1))
    return _spread(rng, [leader, *_below(rng, leader.ratio, rest)])


def _degenerate(rng, states):
    """The best eigenvalue is repeated, or the others are many times over, or nothing oscillates."""
    repeating = (star, complete, spins, shift_register)
    if (choice := rng.random()) < 0.1:
        return _spread(rng, _drawn(rng, states, repeating, *_others(rng, REAL)))
    if choice < 0.55:
        return _led_by(rng, states, OSCILLATING, others=_others(rng, repeating))

    def twins(rng, n):
        twin = _one_of(rng, OSCILLATING)(rng, max(3, math.ceil(n**0.5)))
        return product(twin, twin)

    return _led_by(rng, states, [twins], others=[ANY + repeating])


KINDS = {
    "slow clock": lambda rng, states: _led_by(rng, states, OSCILLATING, 0),
    "fast clock": lambda rng, states: _led_by(rng, states, OSCILLATING, -1),
    "hidden cycle": _hidden_cycle,
    "near tie": _near_tie,
    "distant tie": lambda rng, states: _spread(rng, _tied(rng, states)),
    "overtone": _overtone,
    "strong drift": _strong_drift,
    "near reversible": _near_reversible,
    "degenerate": _degenerate,
    "any product": lambda rng, states: _spread(rng, _drawn(rng, states, OSCILLATING, *_others(rng))),
}
