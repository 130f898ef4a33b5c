"""What the formats that markovsync writes have in common."""

import json
import numbers
import re
from typing import Any

import numpy as np

from ...arrays import Array
from ...network import Network, internals

NEWEST_VERSION = 3


def version(network: Network) -> int:
    """The oldest version of the formats that can hold it, which the most releases can read."""
    names = internals(network).columns.keys()
    if not all(re.fullmatch(r"\w+", name) for name in names):  # A knob such as k+.
        return 3
    return 1 if names <= {"rate", "winding", "drive", "cost"} else 2


def real_columns(network: Network) -> dict[str, Array]:
    """The rate, and whichever other columns the network has, with the drive in two parts."""
    columns: dict[str, Array] = {}
    for name, values in internals(network).columns.items():
        columns |= {"drive_re": values.real, "drive_im": values.imag} if name == "drive" else {name: values}
    return columns


def labels_are_numbers(network: Network) -> bool:
    """Whether the labels are 0, 1, 2, …. Collective."""
    labels = network.labels
    plain = labels.dtype.kind == "i" and np.array_equal(labels, internals(network).state_blocks.indices())
    return not internals(network).ranks.any(not plain)


def encoded_label(label: Any) -> str:
    """One line of JSON: an integer, or the text of any other label."""
    integer = isinstance(label, numbers.Integral) and not isinstance(label, bool)
    return str(label) if integer else json.dumps(str(label))


def decoded_label(text: str) -> int | str:
    """Raises ValueError for anything that `encoded_label` does not give."""
    return json.loads(text) if text.startswith('"') else int(text)
