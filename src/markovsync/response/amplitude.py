"""Which finite driving signals a network allows."""

import math

from .. import guards
from ..arrays import EPS
from ..errors import InputError
from ..network import Network
from ..network.drive import Drive
from .modulation import Modulation
from .waveform import Waveform

SINE = Waveform.of("sine")


def modulation_of(drive: Drive, waveform: Waveform = SINE) -> Modulation | None:
    """None if the pattern gives the rates at any amplitude. Collective."""
    require_laws(drive, "a finite amplitude")
    if drive.laws is None or (waveform.name == SINE.name and drive.is_linear):
        return None
    return Modulation(drive, waveform)


def require_laws(drive: Drive, purpose: str) -> None:
    if drive.saved_mean is not None:
        raise InputError(
            "this drive turns knobs that enter the rates nonlinearly, and a table holds only its second "
            f"order under the sine. For {purpose}, drive the model itself, with the knobs' amplitudes and "
            "phases: --drive K=0.2@0,L=0.1@1.57 (in Python, drive=best.protocol or drive=saved['knobs'])"
        )


def max_amplitude(network: Network, drive: Drive, waveform: Waveform = SINE) -> float:
    """The largest ε that keeps the rates non-negative. Collective.

    Unless they are linear in them, a model's parameters must also keep their signs.
    """
    if modulation := modulation_of(drive, waveform):
        return modulation.allowed()
    return drive.linear_limit(network.rate) / waveform.trough


def require_allowed(network: Network, drive: Drive, amplitude: float, waveform: Waveform = SINE) -> None:
    """Collective."""
    if not amplitude:
        return
    modulation = modulation_of(drive, waveform)
    largest = modulation.allowed(abs(amplitude)) if modulation else max_amplitude(network, drive, waveform)
    if abs(amplitude) <= largest * (1 + (guards.RATE_SLACK if drive.laws else 8 * EPS)):
        return
    if modulation is None:
        raise InputError(
            f"the amplitude {amplitude:g} makes a rate negative; the largest allowed one is "
            + rounded_down(largest)
        )
    if (largest := modulation.allowed()) == drive.sign_limit / waveform.trough:
        fault = f"changes the sign of {modulation.laws.names[abs(drive.settings).argmax()]}"
    elif modulation.obstacle:
        fault = f"is refused, since {modulation.obstacle}"
    else:
        fault = "makes a rate negative or undefined"
    raise InputError(
        f"the amplitude {amplitude:g} {fault}; the largest allowed one is {rounded_down(largest)}"
    )


def require_moving(omega: float, linewidth: float) -> None:
    if omega == 0 and linewidth == 0:
        raise InputError(
            "with omega = 0 and linewidth = 0 the signal stands still, and the result depends on its "
            "phase; give one of them, or change the rates themselves"
        )


def rounded_down(value: float) -> str:
    """Ten digits, rounded so that typing them back is allowed."""
    text = f"{value:.10g}"
    if float(text) > value * (1 + 4 * EPS):
        text = f"{float(text) - 10.0 ** (math.floor(math.log10(value)) - 9):.10g}"
    return text
