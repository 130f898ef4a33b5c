"""From a cycle to its phase: the diffusion, and each knob's response curve. Not collective.

Z is the periodic solution of Ż = −JᵀZ with Z·ẋ = Ω. With ⟨ ⟩ the mean over a period, and S_r and v_r the
change and the rate of the reaction r,

    D = ⟨Σ (Z·S_r)² v_r⟩ / 2,        Z_k = Σ Z·S_r ∂v_r/∂ln k.
"""

from bisect import bisect
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import SolverError
from ..reactions import IntegrationError, Kinetics, MachineCode, Tape, steps_of
from .orbit import Orbit, bordered_solve, dense_solution

HARMONICS = 128
_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5
_PASSES, _FEWEST_PHASES, _MOST_PHASES, _LIMITING_PHASES = 5, 512, 16384, 48


@dataclass(frozen=True)
class Reduction:
    """The phase is 0 at the peak of the first species that swings.

    Attributes:
        counts, curves: at evenly spaced phases, a row for each species, and Z_k for each knob.
        count_harmonics, harmonics: of those, ⟨f exp(−imθ)⟩ for m = 0, 1, ….
        elasticities: ∂ln v/∂ln k, with a row for each reaction at some phases.
        push: the most that all reactions together could move the phase, max Σ |Z·S_r v_r|.
        jumps: the mean number of reactions in a unit of time.
        noise: three measures that must be small for the noise to be weak, by what each compares.
    """

    counts: Array
    curves: Array
    count_harmonics: Array
    harmonics: Array
    elasticities: Array
    diffusion: float
    push: float
    jumps: float
    noise: dict[str, float]
    residual: float


def reduced(orbit: Orbit, notes: list[str]) -> Reduction:
    kinetics, period, sample = orbit.flow.kinetics, orbit.period, _Sampler(orbit)
    mesh = np.unique(np.concatenate([orbit.counts.ts, sample.mesh, np.linspace(0, period, 4 * HARMONICS)]))
    times, weights = (mesh[:-1, None] + np.diff(mesh)[:, None] * _GAUSS).ravel(), np.repeat(np.diff(mesh), 2)
    weights, (counts, rates, kicks, slopes) = weights / (2 * period), sample(times)
    speed = (kicks * rates).sum(axis=1) * period / (2 * np.pi)
    residual = float(weights @ abs(speed - 1))
    if not residual < guards.PHASE_REFUSED:
        raise SolverError(
            f"the cycle has the period {period:.7g}, but its phase response is off by {residual:.0e}, as "
            "where "
            "a law jumps. Smooth that law, or take --route simulation (in Python, simulate)"
        )
    if residual > guards.PHASE_NOTED:
        notes.append(f"the phase response and the diffusion are good only to about {residual:.0e}")
    density = kicks**2 * abs(rates) / 2
    diffusion, total = float(weights @ density.sum(axis=1)), density.sum(axis=1)
    if (
        backward := weights @ (density * (rates < 0))
    ).sum() > guards.PHASE_NOTED * diffusion and not kinetics.noiseless:
        notes.append(
            f"{kinetics.reactions[backward.argmax()]} runs backward on the cycle, and its law could not be "
            "split. Only its net rate counts as noise, so the diffusion is a lower bound"
        )
    origin = _origin(orbit, times, counts)
    phases = 2 * np.pi * (times - origin) / period
    even = _evenly(sample, origin, diffusion)
    rows = np.linspace(0, len(times) - 1, _LIMITING_PHASES).astype(int)
    fewest = np.column_stack(
        [
            abs(counts[:, row != 0]).min(axis=1, initial=np.inf) / (abs(row).max() or 1)
            for row in kinetics.change
        ]
    )
    spread, slowest = 2 * diffusion * period, -np.log(max(abs(orbit.multipliers[0]), 1e-300)) / period
    noise = {
        "the phase spreads in one period, against the part of the cycle that makes the noise": spread
        * float(weights @ total**2)
        / (2 * np.pi * (diffusion or 1)) ** 2,
        "the phase diffuses, against the rate at which the cycle attracts": diffusion / slowest,
        "one reaction changes the counts, where the noise is made": float(
            weights @ (density / np.maximum(fewest, 1)).sum(axis=1) / (diffusion or 1)
        ),
    }
    return Reduction(
        *even,
        _harmonics(counts, phases, weights),
        _harmonics(sample.curves(kicks, slopes), phases, weights),
        sample.elasticities(rates[rows], slopes[rows], (rates >= 0).all(axis=0) | (rates <= 0).all(axis=0)),
        diffusion,
        float(abs(kicks * rates).sum(axis=1).max()),
        float(weights @ abs(rates).sum(axis=1)),
        noise,
        max(residual, orbit.error),
    )


class _Sampler:
    """At any times: the counts, the rates, Z·S for each reaction, and the entries of ∂v/∂ln k."""

    def __init__(self, orbit: Orbit) -> None:
        self._orbit, self._kinetics = orbit, orbit.flow.kinetics
        self._backward = _adjoint(orbit)
        self.period, self.mesh = orbit.period, orbit.period - self._backward.ts
        self._reaction, self._knob, self._code = _knob_slopes(self._kinetics)

    def __call__(self, times: Array) -> tuple[Array, Array, Array, Array]:
        orbit, kinetics = self._orbit, self._kinetics
        counts, values = orbit.counts(times).T, [kinetics.values[name] for name in kinetics.knobs]
        kicks = (orbit.space.reduced(orbit.flow.change) @ self._backward(self.period - times)).T
        inputs = np.column_stack([counts, np.tile(values, (len(times), 1))])
        slopes = self._code.at_rows(0, inputs, len(self._knob)) * np.take(values, self._knob)
        return counts, orbit.flow.rates(counts), kicks, slopes

    def curves(self, kicks: Array, slopes: Array) -> Array:
        from scipy import sparse

        entries, shape = np.arange(len(self._knob)), (len(self._knob), len(self._kinetics.knobs))
        return (
            kicks[:, self._reaction]
            * slopes
            @ sparse.csr_array((np.ones(shape[0]), (entries, self._knob)), shape)
        )

    def elasticities(self, rates: Array, slopes: Array, one_way: Any) -> Array:
        """Without repeats. A rate that changes its sign sets no limit."""
        rows = np.zeros((*rates.shape, len(self._kinetics.knobs)))
        rows[:, self._reaction, self._knob] = slopes / np.where(rates, rates, np.inf)[:, self._reaction]
        rows = np.nan_to_num(rows[:, one_way], posinf=0, neginf=0).reshape(-1, rows.shape[2] or 1)
        return np.unique(rows[rows.any(axis=1)].round(9), axis=0)


def _knob_slopes(kinetics: Kinetics) -> tuple[Array, Array, MachineCode]:
    """The reaction and the knob of each derivative that is not 0, and their code."""
    count = len(kinetics.species)
    tape = Tape(kinetics.values, count, kinetics.knobs)
    gradients = [tape.gradient(tape.add(law)) for law in kinetics.smooth]
    entries = [
        (r, n - count, step) for r, found in enumerate(gradients) for n, step in found.items() if n >= count
    ]
    reaction, knob, steps = np.array(entries, int).reshape(-1, 3).T
    return reaction, knob, MachineCode(tape, [dict(enumerate(steps.tolist()))])


def _adjoint(orbit: Orbit) -> Any:
    """Z in the orbit's space, as a function of the time that remains of the period.

    The monodromy matrix gives a first value, and corrects it after each pass.
    """
    period, transposed, last = orbit.period, orbit.monodromy.T, dict[float, Array]()
    pieces, ends = orbit.counts.interpolants, orbit.counts.ts[1:-1].tolist()

    def jacobian(remaining: float, _z: Array) -> Array:
        if remaining not in last:
            last.clear()
            counts = pieces[bisect(ends, period - remaining)](period - remaining)
            last[remaining] = orbit.space.jacobian(orbit.flow.jacobian(0, counts)).T
        return last[remaining]

    z = bordered_solve(transposed, orbit.tangent, 0 * orbit.tangent, 2 * np.pi / period)[0]
    for _ in range(_PASSES):
        steps = steps_of(
            lambda t, y: jacobian(t, y) @ y, jacobian, z, period, 10 * guards.CYCLE_TOLERANCE, 1e-2
        )
        try:
            solution = dense_solution(steps, 50 * len(orbit.counts.ts))
        except IntegrationError as error:
            raise SolverError(
                f"the cycle has the period {period:.7g}, but for its phase response, {error}"
            ) from None
        correction = bordered_solve(transposed, orbit.tangent, z - solution(period))[0]
        if abs(correction).max() < guards.PHASE_CLOSED * abs(z).max():
            return solution
        z = z + correction
    if abs(correction).max() > guards.PHASE_REFUSED * abs(z).max():
        raise SolverError(f"the cycle has the period {period:.7g}, but its phase response does not converge")
    return solution


def _harmonics(columns: Array, phases: Array, weights: Array) -> Array:
    """⟨f exp(−imθ)⟩ of each column, as a row."""
    sums = np.zeros((columns.shape[1], HARMONICS + 1), complex)
    for part in np.array_split(np.arange(len(phases)), len(phases) // 4096 + 1):
        waves = np.vander(np.exp(-1j * phases[part]), HARMONICS + 1, increasing=True)
        sums += ((columns[part].T * weights[part]) @ waves.view(float)).view(complex)
    return sums


def _origin(orbit: Orbit, times: Array, counts: Array) -> float:
    from scipy.optimize import minimize_scalar

    swings = np.ptp(counts, axis=0) / orbit.space.unit
    k = int((swings > 0.1 * swings.max()).argmax())
    near = np.concatenate([times[-2:] - orbit.period, times, times[:2] + orbit.period])[
        counts[:, k].argmax() :
    ]
    bounds, precision = near[[0, 4]], {"xatol": 1e-9 * orbit.period}
    return float(
        minimize_scalar(lambda t: -orbit.counts(t % orbit.period)[k], bounds=bounds, options=precision).x
    )


def _evenly(sample: _Sampler, origin: float, diffusion: float) -> tuple[Array, Array]:
    """The counts and the curves, at as many phases as a mean over them needs to give the diffusion."""
    size = _FEWEST_PHASES
    while True:
        counts, rates, kicks, slopes = sample(
            (origin + sample.period * np.arange(size) / size) % sample.period
        )
        if (
            size == _MOST_PHASES
            or abs((kicks**2 * abs(rates)).sum() / (2 * size) - diffusion) <= 1e-4 * diffusion
        ):
            return counts.T, sample.curves(kicks, slopes).T
        size *= 2
