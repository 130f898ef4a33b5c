"""Stationary fluctuations of an observable f, and its answer to a drive.

With f̃ = f − f·p and R = (W + iω)⁻¹:

    C(t) = f̃ᵀ exp(|t|W) (f̃ p),      S(ω) = ∫ C(t) exp(iωt) dt = −2 Re f̃ᵀR (f̃ p),      χ(ω) = −fᵀR H p.

The phase φ jumps by 2πθ at each transition. Its velocity has S(ω) = 4π² (Σ wpθ² − 2 Re gᵀR b), where g sums
wθ over each state's exits, and b sums wpθ over its entrances.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, plain
from ..errors import InputError
from ..network import Columns, Network, Result, internals
from ..parallel import one_blas_thread
from ..solve import Policy
from ..steady import zero_mode
from .arguments import checked_times, frequencies, observable_values, required_drive
from .propagation import propagate
from .relaxation import Relaxation
from .sweep import sweep
from .transfer import Transfer

WINDING = "winding"


@dataclass(frozen=True, eq=False)
class Autocorrelation(Result):
    """`values` holds C at each of the `times`, with an absolute `error` of about that size at most."""

    times: Any
    values: Any
    mean: float
    variance: float
    error: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {"times": {"time": np.ravel(self.times), "autocorrelation": np.ravel(self.values)}}


@dataclass(frozen=True, eq=False)
class PowerSpectrum(Result):
    """`values` holds the two-sided S at each `omega`. Over all ω, S/2π integrates to the variance."""

    omega: Any
    values: Any
    mean: float
    residual: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {"points": {"omega": np.ravel(self.omega), "power": np.ravel(self.values)}}


@dataclass(frozen=True, eq=False)
class Susceptibility(Result):
    """`values` holds χ at each `omega`: the mean follows `mean` + 2ε Re(χ exp(−iωt)), and lags by arg χ."""

    omega: Any
    values: Any
    mean: float
    residual: float
    method: str
    network: Network = field(repr=False)

    def _numbers(self) -> dict[str, Any]:
        return super()._numbers() | {"omega": np.ravel(self.omega), "values": np.ravel(self.values)}

    def _tables(self) -> dict[str, Columns]:
        values = np.ravel(self.values)
        columns = {"susceptibility": values, "gain": abs(values), "lag": np.angle(values)}
        return {"points": {"omega": np.ravel(self.omega)} | columns}


@one_blas_thread()
def autocorrelation(
    network: Network, observable: Any, times: ArrayLike, *, method: str = "auto"
) -> Autocorrelation:
    """C(t) = ⟨f̃(t) f̃(0)⟩ in the stationary state, for the observable less its mean. Collective.

    An observable is a value for each state; or the name of a species, label or reward; or a state's label.
    """
    policy = Policy.of(network, method)
    checked = checked_times(network, times, signed=True)
    chain, centred, mean = _centred(network, policy, observable)
    ranks, values = chain.ranks, np.empty(checked.size)

    def keep(k: int, vector: Array) -> None:
        values[k] = ranks.sum(centred @ vector)

    start = centred * chain.p
    error, name = propagate(
        policy, start, abs(checked.ravel()), keep, lambda: (0 * start, chain.zero_mode.error)
    )
    error = (error + chain.zero_mode.error) * ranks.total(abs(start)) * ranks.largest(abs(centred))
    shaped, variance = plain(values.reshape(checked.shape)), float(ranks.sum(centred @ start))
    return Autocorrelation(plain(checked), shaped, mean, variance, float(error), name, network)


@one_blas_thread()
def power_spectrum(
    network: Network, observable: Any, omega: ArrayLike, *, method: str = "auto"
) -> PowerSpectrum:
    """The Fourier transform of the autocorrelation, at one angular frequency or many. Collective.

    The observable "winding" is the velocity of the phase, whose mean is Ω, and whose spectrum is 2D at ω = 0.

    >>> switch = ms.Network.from_edges(["off", "on"], ["on", "off"], [1, 3])
    >>> round(ms.power_spectrum(switch, "on", 3).values, 6)  # 2·(3/16)·4/(4² + ω²)
    0.06
    """
    policy, points = Policy.of(network, method), _frequencies(network, omega)
    if isinstance(observable, str) and observable == WINDING and WINDING not in network.observables:
        transfer, mean, shot_noise = _winding_current(network, policy)
    else:
        chain, centred, mean = _centred(network, policy, observable)
        transfer, shot_noise = Transfer(chain, centred * chain.p, centred), 0.0
    values, residual, name = _swept(transfer, points, "the spectrum")
    return PowerSpectrum(
        plain(points), plain(np.maximum(shot_noise - 2 * values.real, 0)), mean, residual, name, network
    )


@one_blas_thread()
def susceptibility(
    network: Network, observable: Any, omega: ArrayLike, *, drive: Any = None, method: str = "auto"
) -> Susceptibility:
    """The linear response of an observable's mean to the rates w + 2ε Re(h exp(−iωt)). Collective.

    `drive` is h, or a knob's name. By default it is the network's own.
    """
    policy, points = Policy.of(network, method), _frequencies(network, omega)
    pattern = required_drive(network, drive)
    chain, centred, mean = _centred(network, policy, observable)
    values, residual, name = _swept(
        Transfer(chain, chain.push(pattern), centred), points, "the susceptibility"
    )
    return Susceptibility(plain(points), plain(-values), mean, residual, name, network)


def _frequencies(network: Network, omega: ArrayLike) -> Array:
    with internals(network).ranks.together():
        points = frequencies(omega)
    internals(network).ranks.require_same("omega", points)
    return points


def _centred(network: Network, policy: Policy, observable: Any) -> tuple[Relaxation, Array, float]:
    values = policy.generator.adopt(observable_values(network, observable))
    chain = Relaxation(policy, zero_mode(policy))
    mean = float(chain.ranks.sum(values @ chain.p))
    values -= mean  # A second pass removes what the first one's rounding left.
    return chain, values - chain.ranks.sum(values @ chain.p), mean


def _winding_current(network: Network, policy: Policy) -> tuple[Transfer, float, float]:
    """Also its mean, and its shot noise."""
    if network.winding is None:
        raise InputError(
            "the network has no windings; in Python, network.replace(winding=Oscillator(network).section)"
        )
    chain, generator, jump = (
        Relaxation(policy, zero_mode(policy)),
        policy.generator,
        2 * np.pi * network.winding,
    )
    flux = network.rate * chain.occupied * jump
    mean, shot_noise = float(chain.ranks.total(flux)), float(chain.ranks.sum(flux @ jump))
    push, readout = (
        generator.targets.add(flux) - mean * chain.p,
        generator.sources.add(network.rate * jump) - mean,
    )
    return Transfer(chain, push, readout), mean, shot_noise


def _swept(transfer: Transfer, omega: Array, task: str) -> tuple[Array, float, str]:
    """cᵀR b, the residual and the method."""
    chain, curve = transfer.chain, sweep(transfer, 1j * omega.ravel(), task)
    chain.note_if_rough(residual := float(curve.residuals.max()), task)
    return (
        curve.values[:, 0].reshape(omega.shape),
        max(residual, chain.zero_mode.residual),
        "; ".join(curve.methods),
    )
