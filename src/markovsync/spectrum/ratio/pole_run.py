"""One Krylov–Schur run on (W − pole)⁻¹: it takes the modes that converge, and clears the radii around."""

from functools import partial

import numpy as np

from ... import guards
from ...arrays import EPS, Array
from ...krylov import KrylovSchur
from ...progress import Progress
from ..eigenpair import converged_by_engine, measure
from ..resolvent import Resolvent
from .pole_evidence import PoleEvidence, inverted
from .poles import LIKELY
from .ranking import Ranked, ratios
from .wedge import Interval, Wedge, extent, within

_MOST_CAPACITY, _MOST_ENTRIES = 256, 2e7  # of the basis
_RESTARTS_BEFORE_GROWTH = 6
_STILL_PAYS = 0.7  # the recent rate of clearing, over the mean rate with a new pole's cost counted in
_WINDOW_STILL_PAYS = 0.5  # for compressed paths, whose many narrow windows would leave slivers
_WAIT_FOR_A_MODE, _NEW_POLE, _LONG = 200, 40, 100  # steps
_EMERGED = 0.1  # the error of a Ritz value that points to a mode, over its real part
_NEARBY = np.array([-0.1, 0, 0.1])  # in units of the pole's distance from the line


class PoleRun:
    def __init__(self, wedge: Wedge, resolvent: Resolvent, seed: int) -> None:
        self._wedge, self._resolvent, self._seed = wedge, resolvent, seed
        self._pole, self._radius = resolvent.pole, abs(resolvent.pole)
        self._operator = operator = resolvent.operator()
        self._arnoldi = KrylovSchur(operator, resolvent.start(seed), resolvent.capacity, resolvent.engine)
        self._emerged = 0j
        self._open = [(0, sum(map(extent, wedge.gaps())))]
        """The steps taken, and the extent of the gaps, after each round."""

    def close(self) -> None:
        self._arnoldi.close()

    @property
    def evidence(self) -> PoleEvidence:
        resolvent, polynomial = self._resolvent, self._arnoldi.polynomial
        return PoleEvidence(self._pole, resolvent.reach, resolvent.keeps_zero_mode, polynomial, self._emerged)

    def run(
        self, patience: int, progress: Progress, trial: int | None = None, lowest: float = np.inf
    ) -> bool:
        """Iterate until the pole's own radius is clear, and then while it pays. False if it is not clear.

        After `trial` steps, it gives up as soon as it is not on course to get there within its `patience`.
        A trial line that proves to have been drawn too high may fall, as far as the ratio `lowest`.
        """
        arnoldi, needed = self._arnoldi, 0
        while True:
            arnoldi.extend(arnoldi.capacity // 2)
            promising = self._harvest()
            gaps = self._clear()
            progress.update(f"pole {self._seed} at ω = {self._radius:.3g}, {self._wedge.describe()}")
            cleared = not within(gaps, self._radius)
            if cleared and self._lowers_line(lowest):
                gaps = self._clear()
                cleared = not within(gaps, self._radius)
            if not gaps or arnoldi.exhausted or arnoldi.steps >= patience:
                return cleared
            # A mode that may be coming is worth waiting for if steps are cheap, or another run would be long.
            cheap = self._resolvent.products_per_step < 1 and arnoldi.steps < _WAIT_FOR_A_MODE
            needed = needed if cleared else arnoldi.steps
            waits = promising and (cheap or _LONG < needed > arnoldi.steps / 2)
            if cleared and not (self._pays() or waits or self._finishes(gaps)):
                return True
            if not cleared and arnoldi.steps >= (trial or patience) and not self._on_course(patience):
                return False
            self._make_room()

    def _harvest(self) -> bool:
        """Accept the best converged Ritz pair. Return whether a better one is close to converging."""
        wedge, resolvent, arnoldi = self._wedge, self._resolvent, self._arnoldi
        values = inverted(arnoldi.ritz.values, self._pole)
        distances = abs(values - self._pole)
        errors = abs(arnoldi.ritz.tails) * distances**2
        trusted = (distances < resolvent.reach) & (abs(values) > guards.NEAR_ZERO_MODE * self._radius)
        allowed = np.minimum(guards.POLE_ERROR * abs(values), -guards.POLE_DAMPING_ERROR * values.real)
        converged = trusted & (errors <= allowed)
        for index in sorted(np.flatnonzero(converged).tolist(), key=lambda k: -ratios(values[k])):
            if wedge.improves(value := values[index]):
                vector, expand = arnoldi.vector(index), partial(resolvent.expand, eigenvalue=value)
                pair = measure(wedge.generator, expand(vector))
                # A mode far from the pole loses digits; a later pole will come closer to it.
                near = distances[index] < 2 * abs(value) < 8 * self._radius
                if pair.within(guards.EIGEN_RESIDUAL if near else guards.KRYLOV_RESIDUAL):
                    condition, error = arnoldi.condition(index), errors[index] / abs(value)
                    # A small residual against W says little about a mode that only balancing has resolved.
                    converged[index] = error <= max(guards.EIGEN_RESIDUAL / condition, EPS)
                    if converged[index]:
                        image, solver = arnoldi.ritz.values[index], resolvent.engine.eigensolver
                        final = converged_by_engine(
                            wedge.generator, self._operator, image, vector, pair, expand
                        )
                        name = f"{solver} on {resolvent.name}" if final else resolvent.name
                        wedge.accept(Ranked(final or pair, float(ratios(value)), condition, name))
        emerged = values[trusted & ~converged & (errors < -_EMERGED * values.real) & (values.imag < 0)]
        self._emerged = max(
            emerged[wedge.admits(emerged)].tolist(), key=lambda value: float(ratios(value)), default=0j
        )
        return bool((wedge.holds(values) & trusted & ~converged & (errors < -values.real)).any())

    def _clear(self) -> list[Interval]:
        """Record the radii that the Arnoldi polynomial excludes, and return the gaps."""
        self.evidence.clear(self._wedge)
        gaps = self._wedge.gaps()
        self._open.append((self._arnoldi.steps, sum(map(extent, gaps))))
        return gaps

    def _lowers_line(self, lowest: float) -> bool:
        """A long run has come close to the modes behind the line, and a new one would begin from nothing."""
        wedge = self._wedge
        if self._arnoldi.steps < _LONG or wedge.ratio >= wedge.floor:
            return False
        likely = LIKELY * float(ratios(self.evidence.likely_tip()))
        if lowered := lowest <= likely < wedge.floor:
            wedge.floor = likely
            self._open = [(0, sum(map(extent, wedge.gaps())))]
        return lowered

    def _on_course(self, patience: int) -> bool:
        """Whether ψ grows fast enough on the trial line to clear the pole's radius in that many steps."""
        nearest = self._wedge.on_line(self._radius)
        span = min(abs(nearest - self._pole) / self._radius, 0.3)
        return bool(np.median(self._steps_to_clear(nearest * (1 + span * _NEARBY))) < patience)

    def _finishes(self, gaps: list[Interval]) -> bool:
        """Whether a neighbouring gap is nearly closed, which saves a pole."""
        above, soon = sum(low > self._radius for low, _ in gaps), self._arnoldi.steps + _NEW_POLE
        for low, high in gaps[max(len(gaps) - above - 1, 0) : len(gaps) - above + 1]:
            steps = self._steps_to_clear(self._wedge.arcs(np.linspace(low, high, 9))).max(axis=1)
            if low and self._arnoldi.steps < steps.max() < soon:
                return True
        return False

    def _steps_to_clear(self, points: Array) -> Array:
        """If log |ψ| goes on growing in proportion."""
        evidence = self.evidence
        return self._arnoldi.steps * evidence.polynomial.threshold / evidence.log_growth(points).clip(1e-9)

    def _pays(self) -> bool:
        """Whether the last round cleared about as fast as a new pole would."""
        (_, initial), (earlier, before), (steps, now) = self._open[0], *self._open[-2:]
        mean = (initial - now) / (steps + self._resolvent.setup_steps)
        share = _STILL_PAYS if self._resolvent.reach == np.inf else _WINDOW_STILL_PAYS
        return (before - now) / (steps - earlier) > max(0.0, share * mean)

    def _make_room(self) -> None:
        arnoldi, capacity = self._arnoldi, self._arnoldi.capacity
        if arnoldi.size < capacity:
            return
        roomiest = max(_MOST_ENTRIES / self._operator.blocks.total, self._resolvent.affordable_capacity)
        if arnoldi.steps > _RESTARTS_BEFORE_GROWTH * capacity and 2 * capacity <= min(
            roomiest, _MOST_CAPACITY
        ):
            arnoldi.enlarge(2 * capacity)
        else:
            arnoldi.restart(self._priority, capacity // 2)

    def _priority(self, ritz_values: Array) -> Array:
        """Those beyond the trial line have to converge; of the rest, the nearest hinder clearing most."""
        values, radius = inverted(ritz_values, self._pole), self._radius
        nearby = abs(values - self._pole) < min(1.5 * radius, self._resolvent.reach)
        beyond = self._wedge.holds(values) & nearby & (abs(values) > radius / 3)
        distance = abs(values - self._wedge.on_line(radius))
        return np.where(beyond, np.arctan2(-values.imag, -values.real), -distance)
