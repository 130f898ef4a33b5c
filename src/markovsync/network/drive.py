"""A drive whose rates need not be linear in the signal, and the array that stands for one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array
from ..parallel import Ranks
from .columns import KNOB
from .laws import Laws

MEAN_CHANGE = KNOB + "drive_squared"
"""The column that a network has if its own drive is not linear: ε² acts on the mean rates as a knob does."""
LINEARISED = "this drive changes the rates linearly, unlike the protocol of knobs that it comes from"

_PROBES = (0, np.pi, 1.2, -1.9, 2.6)  # phases of the signal


@dataclass(frozen=True, eq=False)
class Drive:
    """What a signal z does to the rates. Every method is collective.

    Each parameter k of the `laws` becomes k(1 + ε(c z + c̄ z̄)), and ε(a z + ā z̄) is added to their rates.

    Attributes:
        pattern: h, for which the rates are w + ε(h z + h̄ z̄) to first order.
        settings: c, for each parameter.
        added: a, or None. Without laws it is not used, since it is the whole pattern.
        saved_mean: of a drive that has lost its laws in a file, the `mean_change` under the sine.
    """

    ranks: Ranks
    pattern: Array
    laws: Laws | None = None
    settings: Array = field(default_factory=lambda: np.empty(0, complex))
    added: Array | None = None
    saved_mean: Array | None = None

    @property
    def first_phase(self) -> float:
        """That of the strongest parameter."""
        return float(np.angle(self.settings[abs(self.settings).argmax()]))

    @property
    def sign_limit(self) -> float:
        """The largest ε at which the sine lets every parameter keep its sign."""
        return 0.5 / float(largest) if (largest := abs(self.settings).max(initial=0)) else np.inf

    def linear_limit(self, rate: Array) -> float:
        """The largest ε that keeps w + ε(h z + h̄ z̄) non-negative for |z| = 1."""
        driven = self.pattern != 0
        with np.errstate(over="ignore"):
            return -self.ranks.largest(-rate[driven] / (2 * abs(self.pattern[driven])))

    @cached_property
    def is_linear(self) -> bool:
        """Whether the pattern is the whole truth under the sine, at any allowed amplitude."""
        if (laws := self.laws) is None:
            return self.saved_mean is None
        limit = self.linear_limit(laws.rate)
        reach = 0.999 * (limit if limit < np.inf else self.sign_limit)
        pattern = self.pattern if self.added is None else self.pattern - self.added
        for z in 2 * reach * np.exp(1j * (np.array(_PROBES) - self.first_phase)):
            with np.errstate(all="ignore"):
                deviation = laws.rate * laws.relative((z * self.settings).real) - (z * pattern).real
            if self.ranks.any(not (abs(deviation) <= guards.LINEAR_LAW * laws.rate).all()):
                return False
        return True

    def mean_change(self, covariance: Array | None = None) -> Array:
        """The coefficient of ε² in each rate's mean, ½ Σ ⟨u u′⟩ ∂²w/∂u∂u′.

        `covariance` holds ⟨u u′⟩/ε² for the turns of all pairs of parameters. By default it is the sine's.
        """
        change = np.zeros(len(self.pattern))
        if self.laws is None:
            return change if self.saved_mean is None else self.saved_mean
        if covariance is None:
            covariance = 2 * np.outer(self.settings.conj(), self.settings).real
        variances, directions = self.ranks.broadcast(np.linalg.eigh(covariance))
        for variance, direction in zip(variances, directions.T, strict=True):
            if variance > 1e-13 * variances[-1]:
                change += variance / 2 * self.laws.curvature(direction * (self.settings != 0))
        return change

    def multiple(self, pattern: Array) -> Drive | None:
        """This drive times the number that gives it that pattern, if there is one."""
        ranks = self.ranks
        if not ranks.any((pattern != self.pattern).any()):
            return self
        factor = complex(ranks.dot(self.pattern, pattern) / (ranks.norm(self.pattern) ** 2 or np.inf))
        if ranks.any((abs(pattern - factor * self.pattern) > 1e-12 * abs(pattern)).any()):
            return None
        if not factor:
            return Drive(ranks, pattern)
        return replace(
            self,
            pattern=pattern,
            settings=factor * self.settings,
            added=None if self.added is None else factor * self.added,
            saved_mean=None if self.saved_mean is None else abs(factor) ** 2 * self.saved_mean,
        )


class Protocol(np.ndarray):
    """The pattern of a drive, or those of several as rows, which remembers the drives.

    So does every complex array that is made from it. Whoever is given one must see whether it still fits.
    """

    drives: tuple[Drive, ...] = ()

    @classmethod
    def of(cls, values: Array, *drives: Drive) -> Array:
        """A plain array stays one if it says all about the drives."""
        if all(drive.laws is None and drive.saved_mean is None for drive in drives):
            return values
        protocol = values.view(cls)
        protocol.drives = drives
        return protocol

    def __array_finalize__(self, parent: Any) -> None:
        self.drives = getattr(parent, "drives", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        if plain.ndim and plain.dtype.kind == "c":
            return Protocol.of(plain, *self.drives)
        return plain if plain.ndim else plain[()]

    def __getitem__(self, index: Any) -> Any:
        part: Any = super().__getitem__(index)
        if self.ndim == 2 and len(self) == len(self.drives) and isinstance(index, int | np.integer):
            part.drives = (self.drives[index],)
        return part

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def drives_behind(values: Any) -> tuple[Drive, ...]:
    return values.drives if isinstance(values, Protocol) else ()
