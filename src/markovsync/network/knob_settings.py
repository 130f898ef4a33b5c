"""Knobs with their complex amplitudes, in the ways that users write them."""

import cmath
import numbers
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from ..errors import InputError


def knob_settings(known: Collection[str], given: Any, owner: str = "network") -> dict[str, complex]:
    """From a name, a text such as "a=0.2,b=0.1@1.57", a dictionary, or the rows of a saved optimum."""
    listed = f"its knobs are {', '.join(known)}" if known else "it has none"
    if isinstance(given, str):
        pairs = (
            [(given, 1)] if given in known else [_parsed(part.strip(), known) for part in given.split(",")]
        )
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    elif not isinstance(given, list):
        raise InputError(f"the drive must name knobs of the {owner}, or map them to amplitudes; {listed}")
    else:
        try:
            pairs = [(row["knob"], cmath.rect(row["amplitude"], row["phase"])) for row in given]
        except (KeyError, TypeError, ValueError):
            raise InputError("each row in a list of knobs needs a knob, an amplitude and a phase") from None
    for name, c in pairs:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"the {owner} has no knob {name!r}; {listed}")
        if not isinstance(c, numbers.Complex) or not cmath.isfinite(c):
            raise InputError(f"the knob {name!r} needs one finite number as its amplitude, not {c!r}")
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("a drive of knobs must name at least one, and none twice")
    return {name: complex(c) for name, c in pairs}


def _parsed(text: str, known: Collection[str]) -> tuple[str, Any]:
    """NAME, NAME=AMPLITUDE or NAME=AMPLITUDE@PHASE."""
    if text in known or "=" not in text:
        return text, 1
    name, _, value = text.rpartition("=")
    amplitude, polar, phase = value.partition("@")
    with suppress(ValueError):
        return name.strip(), complex(amplitude) * cmath.rect(1, float(phase) if polar else 0)
    return name.strip(), value
