"""The response of a limit cycle and its best protocol, as the results that an Oscillator gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import Array, one_of, plain, positive_number, real_array, real_number
from ..engines import Engine
from ..errors import InputError
from ..network import NO_NETWORK, detached, knob_settings
from ..parallel import Ranks
from ..progress import note
from ..response import (
    OBJECTIVES,
    Drive,
    Driven,
    Optimum,
    Response,
    Waveform,
    exponents_of,
    first_real,
    within_limits,
)
from .phase_model import LOCKING, PhaseModel
from .reduction import Reduction

_METHOD = "the phase model's closed form"
_MOST_BOUNDED = 12  # knobs that are chosen for the user under a depth


class Driving:
    """`noiseless` says why the diffusion is not known, if it is not. Every rank computes the same."""

    def __init__(
        self, engine: Engine, knobs: list[str], frequency: float, reduction: Reduction, noiseless: str
    ) -> None:
        self._engine, self._knobs, self._reduction, self._noiseless = engine, knobs, reduction, noiseless
        self.model = PhaseModel(
            frequency, 1e-100 * frequency if noiseless else reduction.diffusion, reduction.harmonics
        )

    def response(self, drive: Any, omega: ArrayLike, linewidth: float, waveform: Any) -> Response:
        self.require_noise()
        exponents, signal, model = exponents_of(omega, linewidth), Waveform.of(waveform), self.model
        given = Drive(Ranks(), self._settings(drive))
        (shift, slope, spread), error = signal.summed(model.shifts, given, exponents.ravel(), model.frequency)
        if signal.name == "sine":
            self._note_if_far(exponents.imag)
        peclet = (shift - model.frequency / model.diffusion * spread) / model.diffusion
        names = ("omega", "frequency_shift", "slope", "diffusion_shift", "peclet_shift", "truncation_error")
        values = _shaped(names, (exponents.imag, shift, slope, spread, peclet, error), exponents.shape)
        rest: dict[str, Any] = self._origin(_METHOD) | {
            "linewidth": float(linewidth),
            "waveform": signal.name,
        }
        return detached(Response(**values, **rest), self._engine)

    def driven(self, drive: Any, omega: ArrayLike, amplitude: ArrayLike) -> Driven:
        settings, signal = (
            self._settings(drive),
            (real_array("omega", omega), real_array("amplitude", amplitude)),
        )
        try:
            omega, amplitude = np.broadcast_arrays(*signal)
        except ValueError:
            raise InputError(
                f"omega and amplitude have the shapes {signal[0].shape} and {signal[1].shape}"
            ) from None
        if abs(amplitude).max(initial=0) > (most := self._largest(settings)) * (1 + guards.RATE_SLACK):
            raise InputError(f"beyond the amplitude {most:.6g}, this drive makes a rate or a knob negative")
        frequency, diffusion, neglected = self.model.locked(settings, omega.ravel(), amplitude.ravel())
        if neglected.max(initial=0) > guards.FAR_FROM_RESONANCE:
            note(
                self._engine.ranks,
                "so strong or so detuned a drive is beyond Adler's equation; see the errors",
            )
        diffusion = diffusion * (np.nan if self._noiseless else 1)
        changes = abs(frequency - self.model.frequency), abs(diffusion - self.model.diffusion)
        with np.errstate(divide="ignore", over="ignore"):
            columns = (
                frequency,
                diffusion,
                frequency / diffusion,
                *(neglected * change for change in changes),
            )
        names = ("frequency", "diffusion", "peclet", "frequency_error", "diffusion_error", "harmonics")
        values = _shaped(names, (*columns, np.ones(omega.size, int)), omega.shape)
        origin = self._origin("Adler's equation of the phase model")
        return detached(Driven(plain(omega), plain(amplitude), 0.0, **values, **origin), self._engine)

    def optimize(
        self, omega: float, objective: str, minimize: bool, linewidth: float, depth: float | None, knobs: Any
    ) -> Optimum:
        if one_of("objective", objective, (LOCKING, *OBJECTIVES)) != LOCKING:
            self.require_noise()
        elif minimize:
            raise InputError("the least locking range is that of no drive, so leave out minimize")
        if depth is not None and positive_number("depth", depth) > 1:
            raise InputError(f"depth must be at most 1, or a rate would turn negative; it is {depth}")
        exponent, sign = complex(exponents_of(real_number("omega", omega), linewidth)), -1 if minimize else 1
        self._note_if_far(np.array(exponent.imag))
        form = sign * self.model.form(objective, exponent)
        chosen = self._chosen(knobs, form.diagonal().real if depth else None)
        self._note_if_deaf(chosen, exponent.imag)
        form, settings, bound = form[np.ix_(chosen, chosen)], np.zeros(len(self._knobs), complex), None
        if depth is None:
            settings[chosen] = first_real(np.linalg.eigh(form)[1][:, -1])
        else:
            rows = np.vstack([self._reduction.elasticities[:, chosen], np.eye(len(chosen))])
            rows = np.unique(rows[rows.any(axis=1)], axis=0)
            settings[chosen], bound, _ = within_limits(Ranks(), form, 2 / depth * rows.astype(complex))
        settings, power = self._engine.ranks.broadcast(settings), 0.5 if objective == LOCKING else 1
        value = float(np.vdot(settings[chosen], form @ settings[chosen]).real)
        value, largest = sign * (abs(value) ** power if power < 1 else value), self._largest(settings)
        protocol: Any = {self._knobs[k]: complex(settings[k]) for k in chosen}
        best = Optimum(
            value=value,
            protocol=protocol,
            max_amplitude=largest,
            values=np.array([value]),
            protocols=np.array([protocol]),
            omega=exponent.imag,
            linewidth=abs(exponent.real),
            objective=objective,
            section=np.empty(0),
            **self._origin(_METHOD),
            reached=value * largest ** (2 * power) if value else 0.0,
            depth=depth and float(depth),
            upper_bound=None if bound is None else sign * bound**power,
            knobs=protocol,
        )
        return detached(best, self._engine)

    def locking_range(self, drive: Any, omega: float) -> float:
        settings = self._settings(drive)
        return float(abs(np.vdot(settings, self.model.form(LOCKING, 1j * omega) @ settings)) ** 0.5)

    def require_noise(self) -> None:
        if self._noiseless:
            raise InputError(f"this needs the diffusion, but {self._noiseless}")

    def _origin(self, method: str) -> dict[str, Any]:
        return {"residual": self._reduction.residual, "method": method, "network": NO_NETWORK}

    def _settings(self, drive: Any) -> Array:
        named = knob_settings(self._knobs, drive, "model")
        return np.array([named.get(name, 0) for name in self._knobs], complex)

    def _largest(self, settings: Array) -> float:
        """To first order in the knobs."""
        swing = np.append(abs(self._reduction.elasticities @ settings), abs(settings)).max()
        return float(0.5 / swing) if swing else np.inf

    def _chosen(self, knobs: Any, worth: Array | None) -> list[int]:
        """Under a depth, whose search takes long for many knobs, `worth` picks among all."""
        if not self._knobs:
            raise InputError("the model has no knobs, since no law holds a parameter")
        if knobs is not None and knobs is not True:
            names = [knobs] if isinstance(knobs, str) else knobs
            if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
                raise InputError("knobs must be True for all of the model's, or some of their names")
            return [
                self._knobs.index(name)
                for name in knob_settings(self._knobs, dict.fromkeys(names, 1), "model")
            ]
        if worth is None or len(worth) <= _MOST_BOUNDED:
            return list(range(len(self._knobs)))
        note(
            self._engine.ranks, f"turning the {_MOST_BOUNDED} knobs that do most alone; --knobs names others"
        )
        limits = np.maximum(abs(self._reduction.elasticities).max(axis=0, initial=0), 1)
        return sorted(np.argsort(-worth / limits**2, kind="stable")[:_MOST_BOUNDED].tolist())

    def _note_if_deaf(self, chosen: list[int], omega: float) -> None:
        sizes = np.linalg.norm(self.model.harmonics[chosen, 1:], axis=0)
        if sizes[abs(self.model.resonance(omega)) - 1] < guards.PHASE_NOTED * sizes.max():
            best = 1 + sizes.argmax()
            note(
                self._engine.ranks,
                "these knobs do not entrain the clock near this frequency, as where a symmetry forbids it. "
                "They "
                f"do near {best}Ω = {best * self.model.frequency:.6g}",
            )

    def _note_if_far(self, omega: Array) -> None:
        if (
            abs(omega / self.model.frequency - self.model.resonance(omega)) > guards.FAR_FROM_RESONANCE
        ).any():
            note(
                self._engine.ranks,
                f"the phase model holds near multiples of Ω = {self.model.frequency:.6g}. Between them, the "
                "cycle's change of shape adds as much, and is left out",
            )


def _shaped(
    names: tuple[str, ...], columns: tuple[Array | None, ...], shape: tuple[int, ...]
) -> dict[str, Any]:
    pairs = zip(names, columns, strict=True)
    return {name: None if column is None else plain(column.reshape(shape)) for name, column in pairs}
