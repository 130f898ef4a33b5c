"""A chain whose counts a box cuts off."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from .. import guards
from ..arrays import Array, real_number, whole_number
from ..errors import InputError
from ..network import Network
from ..steady import edge_probability

UNLIMITED = 2**31 - 1

B = TypeVar("B", bound="BoxedNetwork")


class BoxedNetwork(Network):
    """`box` holds the largest count of each species or variable that has a limit. `replace` keeps it."""

    box: dict[str, int]

    @property
    def edge_probability(self) -> float:
        """The stationary probability of the states where the box cuts a transition off. Collective.

        Results are those of the unbounded system only while it is negligible; a note says if it is not.
        """
        return edge_probability(self)

    def replace(self: B, **columns: Any) -> B:
        return as_boxed(type(self), super().replace(**columns), **vars(self))


def as_boxed(kind: type[B], network: Network, /, **attributes: Any) -> B:
    """The same network, sharing its arrays and what it has computed."""
    result = kind.__new__(kind)
    vars(result).update(attributes | vars(network))
    return result


def checked_limits(names: list[str], plural: str, box: Any, grow: Any) -> tuple[Array, float | None]:
    """A limit for each name, and the tolerance to which even those may grow."""
    if not isinstance(box := {} if box is None else box, Mapping):
        raise InputError(f"box must map {plural} to their largest counts")
    if unknown := [name for name in box if name not in names]:
        raise InputError(f"the box names {unknown[0]!r}, but the {plural} are {', '.join(names)}")
    limits = [whole_number(f"box[{name!r}]", box.get(name, UNLIMITED)) for name in names]
    tolerance = guards.EDGE_GROWN if grow is True else real_number("grow", grow) if grow else None
    if tolerance is not None and not 1e-250 < tolerance < 1:
        raise InputError(f"grow must be True, or a probability for the edge of the box, not {grow}")
    return np.array(limits, float), tolerance


def named_limits(names: list[str], limits: Array) -> dict[str, int]:
    return {name: int(limit) for name, limit in zip(names, limits, strict=True) if limit < UNLIMITED}
