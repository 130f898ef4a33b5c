"""Lower bounds of |ψ| on whole cells, compiled. `flat` is a piece of `Evidence`.

A cell lies in a disc, F maps that into another, and the distances from there to the roots of ψ bound
|ψ| from below. So nothing can hide between samples, or at the origin.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..engines.kernels.compiler import kernel

_CLEARLY = 1.0  # log |ψ| above the threshold: a margin keeps cells from crowding the level line
_MOST_SPLITS = 5000  # at a time: where a filter's image winds through the roots, holes are everywhere
_COARSE = 1e-2  # of its radius: a smaller cell is halved only if its centre is excluded


@kernel(fastmath={"arcp", "contract", "reassoc"})
def _least_growth(flat: tuple[Any, ...], centre: complex, radius: float, caution: float) -> float:
    """A lower bound of log |ψ(F(z))| in this disc. `caution` widens the blurs, and shortens the reach."""
    nodes, roots, zeros, blurs, log_scale, power, reach, log_norms, rate_blur = flat
    radius += caution * rate_blur
    if abs(centre - nodes[0]) + radius > reach * (1 - (caution - 1) / 10):
        return -np.inf
    # With t = radius/|centre − node|, log(1 + h/(centre − node)) is within t²/2(1 − t) of its first term.
    product, slope, rest, swell, log_product = 1 + 0j, 0j, 0.0, 1.0, 0.0
    for node in nodes:
        offset = centre - node if centre != node else 1e-100 + 0j
        square = offset.real**2 + offset.imag**2
        t = radius / math.sqrt(square)
        product, slope, swell = product * offset, slope + offset.conjugate() * (1 / square), swell * (1 + t)
        rest += t * t / (2 - 2 * t) if t < 1 else np.inf
        if not 1e-100 < abs(product.real) + abs(product.imag) < 1e100:
            log_product, product = log_product + math.log(abs(product)), product / abs(product)
    log_size = log_scale + power * (log_product + math.log(abs(product)))
    spread, farthest = abs(power) * (radius * abs(slope) + rest), power * math.log(swell)
    # The image lies in a ring around 0, and in a disc around the centre's image. The roots have modulus ≲ 1.
    least = math.exp(min(log_size + (-spread if power > 0 else max(farthest, -spread)), 100))
    most = math.exp(min(log_size + (min(farthest, spread) if power > 0 else spread), 100))
    size, turn = math.exp(min(log_size, 100)), power * math.atan2(product.imag, product.real)
    image = size * complex(math.cos(turn), math.sin(turn))
    width = size * math.expm1(spread) if max(log_size, spread) < 100 and size > 0 else np.inf
    total, factors = -log_norms, 1.0
    for zero in zeros:
        total += math.log(max(abs(centre - zero) - radius, 1e-300))
    for k in range(len(roots)):
        root, away = roots[k], image - roots[k]
        modulus = math.sqrt(root.real**2 + root.imag**2)
        gap = max(math.sqrt(away.real**2 + away.imag**2) - width, least - modulus, modulus - most)
        if not (gap := gap - caution * blurs[k]) > 1e-100:
            return -np.inf
        factors *= gap
        if not 1e-100 < factors < 1e100:
            total, factors = total + math.log(factors), 1.0
    return total + math.log(factors)


@kernel()
def growths(flat: tuple[Any, ...], points: Array) -> Array:
    return np.array([_least_growth(flat, z, 0.0, 1.0) for z in points])


@kernel()
def prune(flat: tuple[Any, ...], cells: Array, origin: complex, threshold: float) -> Array:
    """Drop the cells that are excluded as a whole, and halve those in which some point clearly is."""
    waiting = [(cell[0], cell[1], cell[2], cell[3]) for cell in cells]
    left, splits = waiting[:0], 0
    while waiting:
        inner, outer, first, last = cell = waiting.pop()
        middle, turn = (inner + outer) / 2, (first + last) / 2
        direction = -complex(math.sin(turn), math.cos(turn))
        centre, radial, across = origin + middle * direction, outer - inner, outer * (last - first)
        best, half = _least_growth(flat, centre, 0.0, 2.0), math.hypot(radial, across) / 2
        if best > threshold and _least_growth(flat, centre, half, 1.0) > threshold:
            continue
        for radius, edge in ((middle, first), (middle, last), (inner, turn), (outer, turn)):
            if splits < _MOST_SPLITS and best <= threshold + _CLEARLY and half > _COARSE * middle:
                rim = origin - radius * complex(math.sin(edge), math.cos(edge))
                best = _least_growth(flat, rim, 0.0, 2.0)
        if best <= threshold + _CLEARLY or half < 1e-14 * abs(centre) + 1e-200 or splits == _MOST_SPLITS:
            left.append(cell)
            continue
        splits += 1
        if radial > across:
            waiting += [(inner, middle, first, last), (middle, outer, first, last)]
        else:
            waiting += [(inner, outer, first, turn), (inner, outer, turn, last)]
    found = np.empty((len(left), 4))
    for k, cell in enumerate(left):
        found[k] = cell
    return found
