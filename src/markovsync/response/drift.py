"""The undriven clock: its mean current, and the gauge in which every state drifts alike."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import guards
from ..arrays import EPS, Array, cleared
from ..dynamics import Relaxation
from ..engines import SparseRows
from ..errors import PrecisionError, SolverError
from ..parallel import Ranks
from ..progress import note
from ..solve import CheckedSolver, Policy
from ..steady import zero_mode

_COMPILED_FROM = 20_000  # transitions
_UNRESOLVED = "the chain passes between its wells too rarely for double precision"


class Drift(Relaxation):
    """What every response of one network and section needs. Vectors are internal. All collective.

    Attributes:
        current: j = Σ θ w p[source], in turns per unit time.
        step: d = θ − φ[target] + φ[source], where Wᵀφ = g − j and g = Σ θ w over each state's exits.
        gauge: φ.
        variance_rate: Σ w p[source] d², the growth rate of the variance of the number of turns.
    """

    def __init__(self, policy: Policy, winding: Array) -> None:
        generator, self._doubts = policy.generator, list[str]()
        with CheckedSolver(policy, "stationary_") as lent:
            super().__init__(policy, mode := zero_mode(policy, lent))
            lent.system.stationary = mode.p
            with self.singular_solver() if mode.eliminated else lent as solver:
                self._count(
                    winding, *_gauge(solver, generator.sources.add(winding * generator.rate), mode.trapping)
                )
                # Two more substitutions now save a factorisation later.
                if solver.direct and not np.isnan(self.variance_rate):
                    with suppress(SolverError):
                        self.second_order = self._second_order(solver)

    def _count(self, winding: Array, phi: Array, residual: float) -> None:
        generator, ranks, mode = self.generator, self.ranks, self.zero_mode
        flux = generator.rate * self.occupied
        with np.errstate(all="ignore"):
            self._step = step = winding - generator.difference(phi)
            self.gauge = phi
            if _never_turns(ranks, winding[flux > 0], step[flux > 0]):
                self._doubts.append(
                    "the windings cancel around every cycle in use, so this section counts no turns"
                )
                step[flux > 0] = 0
            self.variance_rate = float(ranks.sum(flux @ step**2))
            rounding = float(ranks.sum(flux @ generator.sources.take(EPS * phi) ** 2))
            # With d in place of θ the errors of p and φ only enter as a product; but a huge φ costs digits.
            gauged, plain = (float(ranks.sum(flux @ abs(values))) for values in (step, winding))
        self.current = float(ranks.sum(flux @ (step if gauged < 1e3 * plain else winding)))
        self.residual = max(mode.residual, residual)
        if not rounding <= guards.DIFFUSION_REFUSED * self.variance_rate + EPS * plain < np.inf:
            self._doubts.append(
                f"{_UNRESOLVED}, so the diffusion is given as NaN; the frequency is not affected"
            )
            self.variance_rate, self.residual, gauged = np.nan, mode.residual, plain
        if abs(self.current) < guards.CANCELLED_FLUX * min(gauged, plain):
            floor = 20 * np.pi * EPS * min(gauged, plain)
            self._doubts.append(
                f"the net flux nearly cancels: the frequency is uncertain by about {floor:.0e}"
            )

    def note_doubts(self) -> None:
        """For a user who is given these numbers. A section that is only tried needs no notes."""
        if not np.isnan(self.variance_rate):
            self.note_if_rough(self.residual, "the diffusion and every response")
        for doubt in self._doubts:
            note(self.ranks, doubt)

    @property
    def step(self) -> Array:
        if np.isnan(self.variance_rate):
            raise PrecisionError(f"{_UNRESOLVED}, so it has no response to give. Study each well by itself")
        return self._step

    def singular_solver(self) -> CheckedSolver:
        return CheckedSolver(
            replace(self.policy, eliminating=self.zero_mode.eliminated), "stationary_", 0.0, self.p
        )

    def readout(self, drive: Array) -> Array:
        """c with ν(a, h) = −cᵀ R H p, for the drive a."""
        return self.generator.sources.add(drive.conj() * self.step)

    def push_and_readout(self, drive: Array) -> tuple[Array, Array]:
        """Of a complex drive."""
        if len(drive) < _COMPILED_FROM and self.ranks.size == 1:
            return self.push(drive), self.readout(drive)
        from .passes import onto_states

        sources, targets = self.generator.sources, self.generator.targets
        inflow, outflow, readout = (cleared(ends.length, complex) for ends in (targets, sources, sources))
        onto_states(*self._transitions, np.require(drive, complex, ["C", "W"]), (inflow, outflow, readout))
        return targets.fold(inflow) - sources.fold(outflow), sources.fold(readout)

    def gradient(self, x: Array, z: Array) -> Array:
        """d·x[source] + p[source]·Δz: the adjoints of `readout` and `push`."""
        sources, targets = self.generator.sources, self.generator.targets
        if len(self.step) < _COMPILED_FROM and self.ranks.size == 1:
            return self.step * sources.take(x) + self.occupied * self.generator.difference(z)
        from .passes import onto_transitions

        values, out = (
            (sources.extend(x), sources.extend(z), targets.extend(z)),
            np.empty(len(self.step), complex),
        )
        onto_transitions(*self._transitions, values, out)
        return out

    @cached_property
    def _transitions(self) -> tuple[tuple[Array, Array], Array, Array]:
        generator = self.generator
        moving = (
            self.occupied if generator.moves.all() else self.occupied * (generator.source != generator.target)
        )
        return (generator.sources.positions, generator.targets.positions), moving, self.step

    @cached_property
    def tilt(self) -> SparseRows:
        """T₁[w] − j, where T₁[w] holds w·d at (target, source)."""
        generator = self.generator
        entries = (generator.target, generator.source, generator.rate * self.step)
        return SparseRows.assemble(generator.blocks, *entries, np.full(generator.blocks.size, -self.current))

    @cached_property
    def second_order(self) -> tuple[Array, Array, float]:
        """p₁ and φ₂ of the diffusion shift, and their residual.

        W p₁ = −(T₁[w] − j) p with Σp₁ = 0, and Wᵀφ₂ = −(T₂[w]ᵀ1 − 1ᵀT₂[w] p).
        """
        with self.singular_solver() as solver:
            return self._second_order(solver)

    def rate_gradients(self) -> Array:
        """The derivatives of Ω and of D by each rate, as rows."""
        generator, (p1, phi2, _) = self.generator, self.second_order
        spread = self.occupied * (generator.difference(phi2) + self.step**2)
        spread += 2 * self.step * generator.sources.take(p1)
        return np.array([2 * np.pi * self.occupied * self.step, 2 * np.pi**2 * spread])

    def _second_order(self, solver: CheckedSolver) -> tuple[Array, Array, float]:
        generator, turning = self.generator, self.generator.rate * self.step
        p1 = solver.solve(self.current * self.p - generator.targets.add(turning * self.occupied))
        first = solver.last_residual
        phi2 = solver.solve(-generator.sources.add(turning * self.step), transpose=True)
        return p1, phi2, max(first, solver.last_residual)


def _gauge(solver: CheckedSolver, drift: Array, trapping: bool) -> tuple[Array, float]:
    """φ and its residual. It grows with the time that a well holds the chain, which may pass any float."""
    if trapping:
        return np.full(len(drift), np.nan), 0.0
    return solver.solve(drift, transpose=True), solver.last_residual


def _never_turns(ranks: Ranks, winding: Array, step: Array) -> bool:
    """Whether the steps are mere rounding, which would give Ω/D any value.

    Whatever the error of φ, the steps around a cycle sum to its winding. So whole windings settle it exactly.
    """
    fractional = ranks.any((winding != np.rint(winding)).any())
    limit = guards.CANCELLED_WINDING * ranks.total(abs(winding)) if fractional else 0.5
    return bool(ranks.total(abs(step)) < limit)
