"""Where the rate equations go from their start: to a cycle, to rest, or to neither. Not collective.

They are followed in stretches of doubling length. After each, Newton's method tries the nearest state of
rest, and the shortest way after which the whole state has come back. A burst crosses any one level many
times, but its slow variable returns only once; and Newton's method skips the rest of a slow transient.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import InputError, SolverError
from ..parallel import Ranks
from ..progress import Progress
from ..reactions import Flow, IntegrationError, Kinetics
from .orbit import Orbit, Space, closed_orbit, floor_of

_STRETCHES = 500 * 2 ** np.arange(9)  # steps
_TOLERANCE, _FOREVER, _BOUNDLESS = 1e-8, 1e100, 1e30
_NEAR, _SAME = 0.05, 1e-4  # distances, in each species' own range
_FAINT = 1e-4  # of the most that a species has ever had: a smaller range counts as that
_STILL = 1e-6  # likewise: the motion while the time grows tenfold, below which rounding would soon take over
_KICK, _TWIN = 1e-2, 1e-6
_MOST_HELD = 3


class NoCycleError(InputError):
    """The rate equations have neither a stable cycle nor a stable focus. The message says what they do."""


@dataclass(frozen=True)
class Rest:
    counts: Array
    space: Space
    jacobian: Array


class _Stretch:
    """At most `steps` steps. It ends early if nothing moves any more, or at a `failure`."""

    def __init__(
        self, flow: Flow, start: Array, floor: Array, peak: Array, steps: int, end: float = _FOREVER
    ) -> None:
        times, counts, mark = [0.0], [start], 0
        self.still, self.failure = False, ""
        try:
            for solver in islice(flow.steps(start, end, _TOLERANCE, floor), steps):
                times.append(solver.t)
                counts.append(solver.y)
                if solver.t > 10 * times[mark]:
                    peak = np.maximum(peak, np.abs(counts[mark:]).max(axis=0))
                    moved = np.ptp(counts[mark:], axis=0) > _STILL * peak + floor * _TOLERANCE
                    self.still, mark = solver.t > 1e10 * times[1] and not moved.any(), len(times) - 1
                    if self.still or abs(solver.y).max() > _BOUNDLESS * (1 + abs(start).max()):
                        break
        except IntegrationError as error:
            self.failure = str(error)
        self.times, self.counts = np.array(times), np.array(counts)
        self.late = self.counts[len(counts) // 2 :]


class _DriftError(NoCycleError):
    def __init__(self, message: str, species: int = 0) -> None:
        super().__init__(message)
        self.species = species


def attractor(kinetics: Kinetics, notes: list[str]) -> tuple[Flow, Orbit | Rest]:
    """A species that never settles, such as a growing mass, is left out if the others cycle without it."""
    flow, held, first = Flow(kinetics), list[int](), None
    while True:
        try:
            found = _attractor(flow, notes)
            if not held or isinstance(found, Orbit):
                names = ", ".join(kinetics.species[k] for k in held)
                notes += [f"left out {names}, which never settles and has no effect on the cycle"] * bool(
                    held
                )
                return flow, found
        except _DriftError as error:
            first, flow = first or error, Flow(kinetics, held=(held := [*held, error.species]))
            if len(held) <= _MOST_HELD and (~flow.sinks).sum() > 1:
                continue
        raise NoCycleError(str(first))


def _attractor(flow: Flow, notes: list[str]) -> Orbit | Rest:
    names, counts = flow.kinetics.species, flow.kinetics.start.astype(float)
    peak, progress, random = abs(counts), Progress(Ranks(), "the rate equations"), np.random.default_rng(0)
    floor, elapsed = 1e-6 * np.where(peak > 0, peak, peak[peak > 0].min(initial=1)), 0.0
    for steps in _STRETCHES.tolist():
        progress.update(f"followed up to the time {elapsed:.3g}")
        stretch = _Stretch(flow, counts, floor, peak, steps)
        counts, elapsed = stretch.counts[-1], elapsed + stretch.times[-1]
        bound = (1e6 if stretch.failure else _BOUNDLESS) * (1 + peak.max())
        if abs(counts).max() > bound or (elapsed >= _FOREVER and not stretch.still):
            k = int(abs(counts).argmax())
            raise _DriftError(f"in the rate equations, {names[k]} grows without end", k)
        peak = np.maximum(peak, abs(stretch.counts).max(axis=0))
        floor = floor_of(stretch.late, peak)
        if found := _rest(flow, stretch, peak) or _cycle(flow, stretch, peak, floor, progress):
            if _is_stable(found):
                return found
            # An exact symmetry, or long implicit steps, can keep the solution where it should not stay.
            kind = "cycle" if isinstance(found, Orbit) else "state of rest"
            notes[:] = [f"the rate equations came to an unstable {kind}, and were nudged away from it"]
            counts = _nudged(flow, stretch, peak, _KICK * random.uniform(-1, 1, len(counts)))
    if stretch.failure:  # A new start has not helped.
        raise SolverError(
            f"the rate equations cannot be followed beyond the time {elapsed:.6g}: {stretch.failure}"
        )
    raise NoCycleError(_irregular(flow, stretch, peak, floor, random.uniform(-1, 1, len(counts))))


def _is_stable(found: Orbit | Rest) -> bool:
    if isinstance(found, Rest):
        values = np.linalg.eigvals(found.jacobian) if found.jacobian.size else np.zeros(1)
        return bool((values.real <= guards.NEUTRAL_RATE * abs(values) + 1e-13 * abs(values).max()).all())
    if (abs(abs(found.multipliers) - 1) < guards.NEUTRAL_MULTIPLIER + 3 * found.multiplier_error).any():
        raise NoCycleError(
            f"the rate equations have a cycle of the period {found.period:.6g}, but it does not attract: it "
            "is one of a family, as with a conserved quantity or two separate clocks. Noise would carry "
            "the model through that "
            "family, so it has no lasting phase"
        )
    return bool((abs(found.multipliers) < 1).all())


def _nudged(flow: Flow, stretch: _Stretch, peak: Array, factors: Array) -> Array:
    counts = stretch.counts[-1]
    space = Space.of(flow.change[flow.rates(stretch.late[-50:]).any(axis=0)], abs(counts) + 1e-9 * peak)
    change = space.expanded(factors[space.free])
    return np.where((counts >= 0) & (counts + change < 0), counts - change, counts + change)


def _rest(flow: Flow, stretch: _Stretch, peak: Array) -> Rest | None:
    """The state of rest that has been reached, or that a linear spiral is closing in on."""
    counts = last = stretch.counts[-1]
    unit = abs(last) + _FAINT * peak + (peak == 0)
    space = Space.of(flow.change[flow.rates(last[None])[0] != 0], unit)
    for _ in range(20 * bool(len(space.free))):
        jacobian, velocity = space.jacobian(flow.jacobian(0, counts)), space.reduced(flow.velocity(0, counts))
        if not np.isfinite(jacobian.sum() + velocity.sum()):
            break
        rows = abs(jacobian).max(axis=1) + abs(velocity) + 1e-300
        step = np.linalg.lstsq(jacobian / rows[:, None], -velocity / rows, rcond=1e-13)[0]
        counts = counts + space.expanded(step)
        if abs(step).max() < 1e-10 and (abs(jacobian @ step + velocity) < 1e-9 * rows).all():
            rest = Rest(counts, space, jacobian)
            if abs(space.reduced(stretch.late - counts)).max() < 1e-6 or _closes_in(flow, rest, stretch):
                return rest
            break
    return Rest(last, space, np.nan_to_num(space.jacobian(flow.jacobian(0, last)))) if stretch.still else None


def _closes_in(flow: Flow, rest: Rest, stretch: _Stretch) -> bool:
    """All that the equations add to their linear part is small, in the coordinates of its stable modes."""
    values, vectors = np.linalg.eig(rest.jacobian)
    if not (values.real < -guards.NEUTRAL_RATE * abs(values)).all():
        return False
    samples = stretch.late[:: len(stretch.late) // 50 + 1]
    offsets = rest.space.reduced(samples - rest.counts)
    velocities = rest.space.reduced(np.array([flow.velocity(0, counts) for counts in samples]))
    inverse = np.linalg.pinv(vectors)
    pushed = abs(inverse @ (velocities.T - rest.jacobian @ offsets.T)).max(axis=1) / -values.real
    return bool(pushed.max() < 0.1 * abs(inverse @ offsets.T).max())


def _cycle(flow: Flow, stretch: _Stretch, peak: Array, floor: Array, progress: Progress) -> Orbit | None:
    times, counts = stretch.times, stretch.counts
    if len(times) < 50:
        return None
    # Where the steps are long, the flow is smooth, and Newton's method reaches far.
    first = 3 * len(times) // 4
    here = first + int(np.diff(times)[first:-1].argmax())
    unit = np.ptp(counts[here // 3 : here + 1], axis=0) + _FAINT * peak + (peak == 0)
    back, distance = _returns(times[: here + 2], counts[: here + 2] / unit, here)
    if not len(back) or distance.min() > _NEAR:
        return None
    period = back[distance <= np.clip(10 * distance.min(), _SAME, _NEAR)].min()
    turn = counts[: here + 1][times[: here + 1] >= times[here] - period]
    flux = abs(flow.rates(turn)).max(axis=0)[:, None] * abs(flow.change) * period
    space = Space.of(flow.change[(flux > 1e-10 * unit).any(axis=1)], unit)
    with suppress(IntegrationError, np.linalg.LinAlgError):
        orbit = Orbit(flow, space, counts[here], period, floor, most := 20 * len(turn) + 1000)
        while found := closed_orbit(orbit, floor, progress) if len(space.free) > 1 else None:
            if (np.ptp(found.counts(found.counts.ts), axis=1) < 10 * _FAINT * unit).all():
                break  # It has shrunk to a state of rest.
            if (laps := _laps(found)) == 1:
                return found
            orbit = Orbit(flow, space, found.start, found.period / laps, floor, most)
    return None


def _returns(times: Array, points: Array, here: int) -> tuple[Array, Array]:
    """How long ago the way has crossed the plane through the point `here`, and how far from that point."""
    offsets = points[: here - 1] - points[here]
    height = offsets @ (points[here + 1] - points[here - 1])
    k = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    share = height[k] / (height[k] - height[k + 1])
    crossings = offsets[k] + share[:, None] * (offsets[k + 1] - offsets[k])
    # A chord misses the curve by an eighth of the second difference.
    bend = abs(offsets[k + 1] - 2 * offsets[k] + offsets[k - 1]).max(axis=1, initial=0)
    distance = abs(crossings).max(axis=1, initial=0) + np.minimum(bend, _NEAR) / 8
    return times[here] - times[k] - share * (times[k + 1] - times[k]), distance


def _laps(orbit: Orbit) -> int:
    """How often it runs through the same cycle."""
    laps = np.arange(2, len(orbit.counts.ts) // 20 + 3)
    gaps = abs(orbit.space.reduced(orbit.counts(orbit.period / laps).T - orbit.start)).max(axis=1)
    return int(laps[gaps < _SAME].max(initial=1))


def _irregular(flow: Flow, stretch: _Stretch, peak: Array, floor: Array, direction: Array) -> str:
    """What a solution does that will not settle. Chaos shows in how fast a neighbour leaves it."""
    extent = np.ptp(stretch.late, axis=0) + _FAINT * peak + (peak == 0)
    parts = np.array_split(stretch.counts, 4)
    quarters = np.array([part.mean(axis=0) for part in parts])
    if (drifts := abs(np.diff(quarters, axis=0).sum(axis=0)) / extent).max() > 0.8:
        k = int(drifts.argmax())
        raise _DriftError(f"the rate equations do not settle: {flow.kinetics.species[k]} keeps drifting", k)
    if not (np.ptp(parts[-1], axis=0) > _FAINT * peak)[drifts < 0.2].any():
        return "the rate equations creep toward rest without oscillating"
    starts, steps = (stretch.counts[-1], _nudged(flow, stretch, peak, _TWIN * direction)), len(stretch.times)
    ours, theirs = (_Stretch(flow, start, floor, peak, steps, stretch.times[-1] / 8) for start in starts)
    if (
        ours.times[-1] == theirs.times[-1]
        and (abs(ours.counts[-1] - theirs.counts[-1]) > _NEAR * extent).any()
    ):
        return "the rate equations are chaotic: they never repeat, and neighbouring solutions part ways"
    if (np.diff([(np.ptp(part, axis=0) / extent).max() for part in parts]) < -0.01).all():
        return "the oscillation of the rate equations dies away ever more slowly, as right at its threshold"
    return (
        f"the rate equations oscillate, but do not repeat in {steps} steps, as with chaos or two frequencies"
    )
