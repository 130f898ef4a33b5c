"""Clearing the wedge with shift-invert Arnoldi. It suits stiff rates, and networks that factorise cheaply.

Every gap is scouted briefly, and the hard places that this leaves are then worked on, the likeliest first.
"""

import math
from contextlib import closing

import numpy as np

from ... import guards
from ...errors import SolverError
from ...progress import Progress
from ...solve import Policy
from ..compression import CompressedResolvent, ShortPaths
from ..resolvent import BalancedResolvent, FullResolvent, Resolvent
from .fast_bound import clear_fast_radii
from .path_bound import clear_outer_radii
from .pole_evidence import PoleEvidence
from .pole_run import PoleRun
from .poles import NARROW, Place, scouting_pole, turned_inward
from .pseudospectrum import Balancing, refusal
from .ranking import angle, lower, point, ratios
from .wedge import FLOORS, Interval, Wedge, extent, without

_SCOUTING, FIRST_TRY, _LONG_RUN, _STEPS_PER_POLE = 32, 160, 2000, 3000  # steps
_CHEAP_STEPS = 1.5  # how much longer a scout runs on compressed paths
_CLOSING_IN, _MORE_PATIENT = 4, 1.4  # poles that may fail at a place before each next one is given longer
_POLES, _RETRIES = 3000, 3
_GLIMPSED = 0.7  # of the extent of radii
# W is balanced behind a tip, which may then recede: by so many of the pole's distances, up to an angle.
_DEEPER, _DEEPEST = 3, 0.05
_HIDDEN_AFTER = 3  # failures
_SETTLED = 0.1  # of a tip's ratio. The spectrum's edge moves less as poles close in; a mirage recedes.
_MISLEADING = 0.9  # of the ratio that is expected: a line below this is not worth clearing
_LINE_RISEN = 1.03  # from here on, the evidence and the bounds are worth applying again
_WINDOW = 0.8  # of the reach of compressed paths


class PoleSearch:
    """Decides what to do next; a PoleRun works at each pole. Collective."""

    def __init__(self, policy: Policy, wedge: Wedge, progress: Progress) -> None:
        self._policy, self._wedge, self._progress, self._generator = policy, wedge, progress, wedge.generator
        self._balancing, self._short = Balancing(policy), ShortPaths.find(policy)
        first = self._balancing.first
        self._occupied = first.weights**2 if first else 1 / self._generator.states
        self._off_axis = policy.factorises and self._short is None
        self._guess, self._reviewed_line, self._stride = self._first_guess(), math.inf, math.inf
        self._reconsidered: list[complex] = []
        self._evidence: list[PoleEvidence] = []

    def run(self) -> None:
        """Clear the wedge above lower and lower floors, until a mode lies above the floor."""
        wedge, short = self._wedge, self._short
        if short is not None and wedge.last is None:
            # A first mode narrows the wedge until the windows of compressed paths can span it.
            wedge.floor = 2 * self._guess / short.reach
            resolvent = CompressedResolvent(self._generator, short, -1j * self._guess, "coherence_")
            with closing(resolvent), closing(PoleRun(wedge, resolvent, 0)) as run:
                run.run(_STEPS_PER_POLE, self._progress)
        for floor in FLOORS:
            hard: list[Place] = []
            while self._advance(floor, hard) or self._reconsider():
                pass
            wedge.upper_bound = wedge.line
            if wedge.line > floor:
                return

    def _advance(self, floor: float, hard: list[Place]) -> bool:
        """Run one pole, unless all is clear. A low line is dear, so it is drawn where a mode is expected."""
        wedge = self._wedge
        wedge.floor = floor
        # Far from normal, the outline shows more than there is, so a true mode is the better guide.
        lone_only = wedge.ratio > floor and self._balancing.first is not None
        likely = max((place.expected(wedge) for place in hard if place.lone or not lone_only), default=0)
        if exploring := wedge.line < _MISLEADING * likely:
            wedge.floor = likely
        else:
            hard[:] = [place for place in hard if not place.explored or place.expected(wedge) >= wedge.line]
        gaps = self._gaps(exploring)
        places = [place for place in hard if place.open(gaps) or place.expected(wedge) >= wedge.line]
        unseen = without(gaps, [place.radii for place in hard])
        if exploring:  # Scouts see a little beyond their radii.
            unseen = [gap for gap in unseen if extent(gap) > _GLIMPSED]
        if unseen and not any(place.urgent(wedge) for place in places):
            # Most clocks are slow, so the slowest modes come first.
            self._scout(max(unseen, key=lambda gap: (gap[0] == 0, extent(gap))), hard, exploring)
        elif places:
            likeliest = max(places, key=lambda place: place.priority(wedge))
            rivals = [place.expected(wedge) for place in hard if place is not likeliest]
            self._persist(likeliest, hard, exploring, max([floor, *rivals]))
        # If no pole ran while exploring, the likeliest place has just been cleared, and the line will fall.
        return bool(gaps) or exploring

    def _reconsider(self) -> bool:
        """Find an ill-conditioned mode again, with W balanced for it alone. A false one does not return."""
        wedge = self._wedge
        for mode in (
            wedge.modes if self._off_axis and len(self._reconsidered) < _RETRIES * wedge.count else ()
        ):
            value, close = lower(mode.pair.value), guards.EIGENVALUE_NOTED
            if mode.error > close and not np.isclose(self._reconsidered, value, close, 0).any():
                self._reconsidered.append(value)
                self._balancing.improve(pole := value * (1 + 1j * close))
                wedge.modes = [other for other in wedge.modes if other is not mode]
                self._run(pole, _SCOUTING, _SCOUTING)
                if not self._off_axis and wedge.improves(value):  # No pole can come near it, so it stands.
                    wedge.accept(mode)
                return True
        return False

    def _scout(self, gap: Interval, hard: list[Place], exploring: bool) -> None:
        """While `exploring`, the line is not yet worth clearing, and a scout only takes a look."""
        (low, high), wedge = gap, self._wedge
        if high < guards.SLOWEST_MODE * self._generator.fastest:
            wedge.waive(0, high)
            return
        pole = scouting_pole(wedge, gap, self._off_axis and wedge.ratio > wedge.floor, self._stride)
        if not self._evidence and low < self._guess < high / 2:
            pole = -1j * self._guess
        longer = _CHEAP_STEPS if self._short else 1
        cleared = self._run(
            pole, _SCOUTING if exploring else int(longer * FIRST_TRY), int(longer * _SCOUTING)
        )
        place = Place((abs(pole) / 2, 2 * abs(pole)), explored=exploring)
        emerged = self._evidence[-1].emerged
        if cleared and not exploring and wedge.line < _MISLEADING * ratios(emerged):
            hard.append(Place.of_mode(emerged))
        elif exploring or not cleared:
            hard.append(place)
            self._learn_from(place, balance=not exploring and self._balancing.first is not None)
            if not exploring and self._line_is_hidden(place):
                place.hidden_line = wedge.line
        elif pole.real:
            self._stride = self._evidence[-1].stride(wedge)
            below = [high for low, high in wedge.gaps() if extent((low, high)) > NARROW]
            if self._stride < NARROW and below and self._balancing.first is not None:
                self._balancing.prepare(wedge.on_line(below[-1] * math.exp(-NARROW / 2)))

    def _persist(self, place: Place, hard: list[Place], exploring: bool, lowest: float) -> None:
        """With an LU, short runs close in on the spectrum. Without one, a long run has to do."""
        if place.hidden(self._wedge):
            raise refusal(self._wedge, abs(place.tip))
        pole, first = place.pole(self._wedge, self._off_axis), _SCOUTING if self._off_axis else _LONG_RUN
        if self._policy.sweeps:
            pole = turned_inward(self._wedge, pole, place.tip)
        trial = int(first * _MORE_PATIENT ** max(0, place.failures - _CLOSING_IN * self._off_axis))
        patience = trial if exploring and self._off_axis else min(_STEPS_PER_POLE, max(FIRST_TRY, 2 * trial))
        if self._run(pole, patience, trial, lowest):
            place.tip = self._evidence[-1].likely_tip()
            return
        if trial * _MORE_PATIENT > _STEPS_PER_POLE:
            raise SolverError(f"shift-invert stalled among the modes with |λ| near {abs(pole):.3g}")
        place.failures += 1
        seen, now = float(ratios(place.tip)), float(ratios(self._evidence[-1].likely_tip()))
        if place.hidden_line == self._wedge.line and abs(now - seen) > _SETTLED * seen:
            self._look_for_a_higher_line(place, hard)
        else:
            self._learn_from(place, balance=True)

    def _look_for_a_higher_line(self, place: Place, hard: list[Place]) -> None:
        """No evidence can clear the line at this place. Only a better mode elsewhere can save the search."""
        wedge = self._wedge
        while place.hidden_line == wedge.line:
            unseen = without(wedge.gaps(), [each.radii for each in hard])
            if not unseen or extent(widest := max(unseen, key=extent)) <= _GLIMPSED:
                raise refusal(self._wedge, abs(place.tip))
            self._scout(widest, hard, exploring=True)

    def _learn_from(self, place: Place, balance: bool) -> None:
        """Where the spectrum seems to be, how near a pole may go, and whether it only seems so."""
        wedge, evidence = self._wedge, self._evidence[-1]
        place.tip = evidence.likely_tip()
        if self._off_axis:
            obstacle = min(place.tip, wedge.on_line(abs(place.tip)), key=angle)
            evidence.clear_above(wedge, obstacle)
            depth = min(_DEEPEST, _DEEPER * abs(obstacle - evidence.pole) / abs(obstacle))
            deeper = point(abs(obstacle), min(angle(obstacle) + depth, angle(wedge.on_line(abs(obstacle)))))
            hidden = balance and not self._balancing.improve(deeper)
            place.hidden_up_to = (
                float(ratios(obstacle)) if hidden and place.failures >= _HIDDEN_AFTER else 0.0
            )

    def _line_is_hidden(self, place: Place) -> bool:
        """Asked only with a mode or a bound in hand, and where the outline reaches far into the wedge."""
        wedge = self._wedge
        in_hand = wedge.last is not None or wedge.upper_bound < math.inf
        suspect = self._off_axis and in_hand and (1 - _SETTLED) * ratios(place.tip) > wedge.line
        return bool(suspect) and self._balancing.hides(wedge.on_line(abs(place.tip)))

    def _run(self, pole: complex, patience: int, trial: int, lowest: float = math.inf) -> bool:
        if len(self._evidence) == _POLES:
            raise SolverError(f"{_POLES} shift-invert poles did not settle the search")
        try:
            with (
                closing(self._resolvent(pole)) as resolvent,
                closing(PoleRun(self._wedge, resolvent, len(self._evidence) + 1)) as run,
            ):
                cleared = run.run(patience, self._progress, trial, lowest)
        except SolverError:
            if not pole.real:
                raise
            self._off_axis = False  # Only on the axis are sweeps, and an LU without pivoting, sure to work.
            return self._run(-1j * abs(pole), patience, trial, lowest)
        self._evidence.append(run.evidence)
        return cleared

    def _gaps(self, exploring: bool) -> list[Interval]:
        """The open radii, after the evidence so far and the bounds have taken what they can."""
        wedge, paths = self._wedge, self._policy.profile.paths
        if not 1 <= wedge.line / self._reviewed_line < _LINE_RISEN and wedge.gaps():
            self._reviewed_line = wedge.line
            for evidence in self._evidence:
                evidence.clear(wedge)
            if paths is not None:
                clear_outer_radii(wedge, paths)
            elif (wedge.last or exploring) and wedge.gaps():
                clear_fast_radii(self._policy, wedge, self._occupied)
        return wedge.gaps()

    def _first_guess(self) -> float:
        """The ω at which random delays and the waits along a path damp alike; or one turn of the network."""
        typical = self._generator.ranks.total(self._occupied * self._generator.exit_rate)
        if self._short is not None:
            return math.sqrt(self._short.reach * typical / 4)
        return math.pi * typical / max(self._policy.profile.depth, 4)

    def _resolvent(self, pole: complex) -> Resolvent:
        # The window has to span the wedge, from the axis to the trial line.
        span = abs(self._wedge.arcs(np.array([abs(pole)]))[0] - pole).max()
        if self._short is not None and span < _WINDOW * self._short.reach:
            return CompressedResolvent(self._generator, self._short, pole, "coherence_")
        if (similarity := self._balancing.near(pole)) is not None:
            return BalancedResolvent(self._policy, pole, "coherence_", similarity)
        return FullResolvent(self._policy, pole, "coherence_")
