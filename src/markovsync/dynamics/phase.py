"""The phase response curve: how a brief push of the rates shifts the phase for good.

The mean of the mode's left vector v turns and decays exactly as the mode does, so it carries the phase that
lasts: Thomas and Lindner, Phys. Rev. Lett. 113, 254101 (2014). Rates h·δ(t) change the mean from the state s
by Σ h·(v[target] − v[s]), and so its argument by Z(s) = Σ h·Im(v[target]/v[s]).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array, whole_number
from ..errors import InputError
from ..network import STATES, Columns, Network, Result, internals
from ..parallel import Gather
from ..spectrum import CoherentMode, left_vector
from ..steady import stationary
from .arguments import required_drive


@dataclass(frozen=True, eq=False)
class PhaseResponse(Result):
    """Z, in radians for a unit impulse. It is complex if the drive is; a positive Z advances the clock.

    Attributes:
        phase, values, probability: for each sector of the asymptotic phase that the chain visits, its mean
            phase, its Z, and its stationary probability. States count with the weight p·|v|.
        asymptotic_phase, by_state: for each local state, arg v and Z.
    """

    phase: Array
    values: Array
    probability: Array
    asymptotic_phase: Array = field(repr=False)
    by_state: Array = field(repr=False)
    residual: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {
            "points": {"phase": self.phase, "response": self.values, "probability": self.probability},
            STATES: {"asymptotic_phase": self.asymptotic_phase, "response": self.by_state},
        }


def require_mode(mode: Any) -> None:
    if not isinstance(mode, CoherentMode):
        reason = ", which clock_mode gives if the chain has no clock" if mode is None else ""
        raise InputError(
            f"expected the result of most_coherent_mode or clock_mode, not {type(mode).__name__}{reason}"
        )


def phase_response(
    mode: CoherentMode, drive: Any = None, *, sectors: int = 24, method: str = "auto"
) -> PhaseResponse:
    """The phase response curve of a drive or a knob's name; by default of the network's drive. Collective."""
    require_mode(mode)
    network, sectors = mode.network, whole_number("sectors", sectors, 1)
    own, pattern = internals(network), required_drive(network, drive)
    pattern = pattern if own.ranks.any(pattern.imag.any()) else pattern.real
    left, residual, name = left_vector(mode, method)
    phase, size, p = np.angle(left), abs(left), stationary(network, method=method).probability
    turn = (own.at_ends(left)[1] * np.exp(-1j * own.at_ends(phase)[0])).imag
    moved = Gather(own.state_blocks, network.source).add(pattern * turn)
    place = phase * sectors / (2 * np.pi) + 1e-9  # Rounding must move no state of a uniform ring.
    below, beyond = np.divmod(place, 1)

    def summed(values: Array, upper: Array = beyond) -> Array:
        """Each state is shared between the two nearest sectors, or a lattice's rows would show as teeth."""
        sums = np.zeros(sectors, values.dtype)
        for step, share in enumerate((1 - upper, upper)):
            np.add.at(sums, (below.astype(int) + step) % sectors, share * p * values)
        return own.ranks.sum(sums)

    weight, centre, held = (
        summed(size),
        np.angle(summed(left)),
        summed(np.ones(len(p)), 1.0 * (beyond >= 0.5)),
    )
    shown = np.flatnonzero(held > 0)[np.argsort(centre[held > 0])]
    with np.errstate(divide="ignore", invalid="ignore"):
        curve = (centre[shown], summed(moved)[shown] / weight[shown], held[shown])
        return PhaseResponse(*curve, phase, moved / size, residual, name, network)
