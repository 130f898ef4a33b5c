"""What a user means by a drive: an array, a knob, several knobs with their amplitudes, or a protocol."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import InputError
from ..network import Network, internals, knob_settings
from ..network.drive import Drive, drives_behind
from ..progress import note


def drive_of(network: Network, given: Any, *, first_order: bool = False) -> Drive:
    """By default the network's own. With `first_order`, the caller needs only its pattern. Collective."""
    own = internals(network)
    if isinstance(given, Drive):
        return given
    if isinstance(given, str | Mapping) or _lists_knobs(given):
        with own.ranks.together():
            settings = knob_settings(network.knobs, given)
        own.ranks.require_same("the knobs to drive", settings)
        return knob_drive(network, settings)
    if (given := network.drive if given is None else given) is None:
        knobs = ", or name a knob with --drive (in Python, drive=)" * bool(network.knobs)
        raise InputError(
            "no drive is given. Add the columns drive_re and drive_im, or let `markovsync optimize --out "
            f"DIR` write the best one to DIR/protocol.csv (in Python: clock.optimize(omega).protocol){knobs}"
        )
    if isinstance(given, int | float) and given:  # response(7, 0.1) may be meant as ω and ε
        note(own.ranks, f"the drive is {given:g} on every transition; to give a frequency, write omega=")
    if first_order:
        return Drive(own.ranks, own.per_transition("drive", given))
    drive = own.drive(given)
    if drive.laws is None and drive.saved_mean is None and not drives_behind(given):
        note_if_linearised(network, drive.pattern)
    return drive


def knob_drive(network: Network, settings: Mapping[str, complex], free: Array | None = None) -> Drive:
    """Of the network's knobs with these amplitudes, which act on the `free` transitions. Collective."""
    own, turned = internals(network), {name: c for name, c in settings.items() if c}
    parameters = [name for name in turned if name in own.parameters]
    laws = own.laws(parameters, free) if parameters else None
    added = np.zeros(len(network.rate), complex)
    for name, c in turned.items():
        if name not in parameters:
            added += c * network.knobs[name] * (1 if free is None else free)
    if laws is None:
        return Drive(own.ranks, added)
    pattern = added + sum(turned[name] * laws.pattern(k) for k, name in enumerate(parameters))
    if own.ranks.any(not np.isfinite(pattern).all()):
        raise InputError(f"cannot turn {', '.join(parameters)}: a rate is not defined near the present value")
    amplitudes = np.array([turned[name] for name in parameters], complex)
    return Drive(own.ranks, pattern, laws, amplitudes, added if len(parameters) < len(turned) else None)


def note_if_linearised(network: Network, pattern: Array) -> None:
    """If a plain array combines the patterns of parameters in which the rates are not linear. Collective."""
    own = internals(network)
    if not own.parameters or not own.ranks.any(pattern.any()):
        return
    # Only a pattern that has been looked up can be in it, and the others may be costly.
    seen = set[str]().union(*own.ranks.allgather(own.looked_up))
    if not (names := [name for name in own.parameters if name in seen]):
        return
    rate = np.where(network.rate > 0, network.rate, np.inf)
    rows, wanted = np.nan_to_num([network.knobs[name] / rate for name in names]), pattern / rate
    gram, overlaps = own.ranks.sum(rows @ rows.T), own.ranks.sum(rows @ wanted)
    settings = own.ranks.broadcast(np.linalg.lstsq(gram, overlaps, rcond=None)[0])
    if own.ranks.norm(wanted - settings @ rows) < guards.LINEAR_LAW * own.ranks.norm(wanted):
        strong = abs(settings) > guards.LINEAR_LAW * abs(settings).max()
        turned = {name: c for name, c, kept in zip(names, settings.tolist(), strong, strict=True) if kept}
        if not knob_drive(network, turned).is_linear:
            note(
                own.ranks,
                f"this drive is the pattern of {', '.join(turned)}, and as a plain array it changes the "
                "rates linearly, which the model's laws do not. To turn parameters, give their names",
            )


def _lists_knobs(given: Any) -> bool:
    """As a saved optimum does."""
    return isinstance(given, list) and bool(given) and all(isinstance(row, Mapping) for row in given)
