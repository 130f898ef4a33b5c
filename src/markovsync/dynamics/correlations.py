"""Stationary fluctuations of observables f and g, and the answer of f to a drive.

With f̃ = f − f·p, R = (W + iω)⁻¹ and * for the complex conjugate:

    C_fg(t) = ⟨f̃(t) g̃(0)*⟩ = f̃ᵀ exp(tW) (g̃* p) for t ≥ 0,      C_fg(−t) = C_gf(t)*,
    S_fg(ω) = ∫ C_fg(t) exp(iωt) dt = −f̃ᵀR (g̃* p) − (g̃ᵀR (f̃* p))*,      χ(ω) = −fᵀR H p.

The phase φ jumps by 2πθ at each transition. Its velocity has S(ω) = 4π² (Σ wpθ² − 2 Re gᵀR b), where g sums
wθ over each state's exits, and b sums wpθ over its entrances.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, plain
from ..errors import InputError
from ..network import Columns, Network, Result, internals, states_named
from ..parallel import one_blas_thread
from ..solve import Policy
from ..steady import zero_mode
from .arguments import checked_times, frequencies, observable_values, required_drive
from .propagation import propagate
from .relaxation import Relaxation
from .sweep import sweep
from .transfer import Transfer

WINDING = "winding"


class _OfOneOrTwo(Result):
    def _numbers(self) -> dict[str, Any]:
        return {key: value for key, value in super()._numbers().items() if value is not None}


@dataclass(frozen=True, eq=False)
class Autocorrelation(_OfOneOrTwo):
    """`values` holds C at each of the `times`, with an absolute `error` of about that size at most.

    `variance` is C(0), so of two observables their covariance. `other_mean` is the second one's, or None.
    """

    times: Any
    values: Any
    mean: Any
    variance: Any
    error: float
    method: str
    network: Network = field(repr=False)
    other_mean: Any = None

    def _tables(self) -> dict[str, Columns]:
        return {"times": {"time": np.ravel(self.times), "autocorrelation": np.ravel(self.values)}}


@dataclass(frozen=True, eq=False)
class PowerSpectrum(_OfOneOrTwo):
    """`values` holds the two-sided S at each `omega`. Over all ω, S/2π integrates to the variance.

    Of two observables S is complex, and `other_mean` is the second one's mean; else that is None.
    """

    omega: Any
    values: Any
    mean: Any
    residual: float
    method: str
    network: Network = field(repr=False)
    other_mean: Any = None

    def _tables(self) -> dict[str, Columns]:
        return {"points": {"omega": np.ravel(self.omega), "power": np.ravel(self.values)}}


@dataclass(frozen=True, eq=False)
class Susceptibility(Result):
    """`values` holds χ at each `omega`: the mean follows `mean` + 2ε Re(χ exp(−iωt)), and lags by arg χ.

    Of a complex observable, the mean's part that turns as exp(−iωt) is εχ exp(−iωt).
    """

    omega: Any
    values: Any
    mean: Any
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
    network: Network, observable: Any, times: ArrayLike, *, other: Any = None, method: str = "auto"
) -> Autocorrelation:
    """C(t) = ⟨f̃(t) g̃(0)*⟩ in the stationary state, for observables less their means. Collective.

    f is the `observable`, and g the `other`, by default f again. Each is a real or complex value for each
    state; or the name of a species, label or reward; or a state's label. Times may be negative.
    """
    policy = Policy.of(network, method)
    checked = checked_times(network, times, signed=True)
    chain, f, mean = _centred(network, policy, observable)
    g, other_mean = (f, None) if other is None else _centred(network, policy, other)[1:]
    lags, before = abs(checked.ravel()), checked.ravel() < 0
    sides = [(f, f, np.ones(len(lags), bool))] if other is None else [(f, g, ~before), (g, f, before)]
    values, error, names = np.empty(len(lags), np.result_type(f, g)), 0.0, list[str]()
    for late, early, chosen in sides:
        if chosen.any():
            values[chosen], own_error, own_names = _lagged(chain, late, early, lags[chosen])
            error, names = max(error, own_error), names + own_names
    shaped = plain(np.where(before, values.conj(), values).reshape(checked.shape))
    variance = chain.ranks.sum(f @ (g.conj() * chain.p))
    variance, name = plain(variance.real if other is None else variance), "; ".join(dict.fromkeys(names))
    return Autocorrelation(plain(checked), shaped, mean, variance, error, name, network, other_mean)


@one_blas_thread()
def power_spectrum(
    network: Network, observable: Any, omega: ArrayLike, *, other: Any = None, method: str = "auto"
) -> PowerSpectrum:
    """S(ω) = ∫ C(t) exp(iωt) dt for the `autocorrelation` C, at one angular frequency or many. Collective.

    A complex observable that turns as exp(−iΩt) has its peak at ω = Ω. With an `other`, S is their complex
    cross-spectrum, and arg S is the phase by which the `observable` lags behind it.

    The observable "winding" is the velocity of the phase, whose mean is Ω, and whose spectrum is 2D at ω = 0.

    >>> switch = ms.Network.from_edges(["off", "on"], ["on", "off"], [1, 3])
    >>> round(ms.power_spectrum(switch, "on", 3).values, 6)  # 2·(3/16)·4/(4² + ω²)
    0.06
    """
    policy, points = Policy.of(network, method), _frequencies(network, omega)
    if other is not None:
        (chain, f, mean), (_, g, other_mean) = (_centred(network, policy, v) for v in (observable, other))
        after, before = (
            _swept(Transfer(chain, early.conj() * chain.p, late), points, "the spectrum")
            for late, early in ((f, g), (g, f))
        )
        cross, name = plain(-after[0] - before[0].conj()), "; ".join(dict.fromkeys([after[2], before[2]]))
        return PowerSpectrum(plain(points), cross, mean, max(after[1], before[1]), name, network, other_mean)
    if _is_winding(network, observable):
        transfer, mean, shot_noise = _winding_current(network, policy)
    else:
        chain, centred, mean = _centred(network, policy, observable)
        transfer, shot_noise = Transfer(chain, centred.conj() * chain.p, centred), 0.0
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


def _is_winding(network: Network, observable: Any) -> bool:
    return isinstance(observable, str) and observable == WINDING and WINDING not in network.observables


def _centred(network: Network, policy: Policy, observable: Any) -> tuple[Relaxation, Array, Any]:
    if _is_winding(network, observable) and not policy.generator.ranks.any(
        states_named(network, WINDING).any()
    ):
        raise InputError(f"{WINDING!r} has no value in a state, so it has only a power spectrum of its own")
    values = policy.generator.adopt(observable_values(network, observable))
    chain = Relaxation(policy, zero_mode(policy))
    mean = plain(chain.ranks.sum(values @ chain.p))
    values -= mean  # A second pass removes what the first one's rounding left.
    return chain, values - chain.ranks.sum(values @ chain.p), mean


def _lagged(chain: Relaxation, late: Array, early: Array, lags: Array) -> tuple[Array, float, list[str]]:
    """⟨late(t) early(0)*⟩, its error and its methods. Only real vectors can be propagated."""
    ranks, values = chain.ranks, np.zeros(len(lags), np.result_type(late, early))

    def add(factor: complex, start: Array) -> tuple[float, str]:
        def keep(k: int, vector: Array) -> None:
            values[k] += factor * ranks.sum(late @ vector)

        error, name = propagate(chain.policy, start, lags, keep, lambda: (0 * start, chain.zero_mode.error))
        return (error + chain.zero_mode.error) * ranks.total(abs(start)) * ranks.largest(abs(late)), name

    parts = [add(1, early.real * chain.p)]
    if np.iscomplexobj(early):
        parts.append(add(-1j, early.imag * chain.p))
    return values, float(sum(error for error, _ in parts)), [name for _, name in parts]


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
