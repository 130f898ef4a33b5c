"""A section that is given by the names of actions or reactions."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .annotations import Column


def section_turns(known: Mapping[str, Column], section: str) -> Array:
    """From actions as in "serve" or "forward,-back"."""
    turns = np.zeros(1)
    for word in [section] if section in known else map(str.strip, section.split(",")):
        if (name := word if word in known else word.removeprefix("-")) not in known:
            listed = f"its actions are {', '.join(known)}" if known else "it has none"
            raise InputError(f"the network has no action or reaction {name!r}; {listed}")
        own = known[name]()
        turns = np.where(own != 0, own if name == word else -own, turns)
    return turns + 0.0
