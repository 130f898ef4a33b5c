"""What the plots share. A picture is made by all ranks, is small, and can then be drawn by any one."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..network import Network, internals
from ..parallel import Ranks
from ..spectrum import CoherentMode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These stay distinct under the common colour blindnesses.
BLUE, RED, GREY, PALE = "#0072b2", "#d55e00", "#707070", "#ececec"
PHASES = {-np.pi: "−π", -np.pi / 2: "−π/2", 0.0: "0", np.pi / 2: "π/2", np.pi: "π"}
LEGEND: dict[str, Any] = {"fontsize": "small", "framealpha": 0.9, "edgecolor": "none"}
CLOCK, STILL = "clock", "Nothing oscillates"


def role_of(mode: CoherentMode) -> str:
    """A mode that is not proved to have the largest ratio may be the clock, or any other."""
    return "estimated most coherent mode" if mode.estimate else "most coherent " * mode.is_global + "mode"


def show(ranks: Ranks, picture: Any, axes: Any, count: int = 1) -> Any:
    """Draw on the user's `count` axes, or on a new figure of `picture.size`; return them all. Collective."""
    with ranks.together():
        panels = checked_axes(axes, picture.size, count)
        picture.draw(*panels)
    return panels


def checked_axes(axes: Any, size: tuple[float, float], count: int, rows: int = 1) -> Any:
    from matplotlib.axes import Axes

    from .figures import new_axes

    panels = new_axes(size, rows, count // rows) if axes is None else tuple(np.array(axes, dtype=object).flat)
    if len(panels) != count or not all(isinstance(panel, Axes) for panel in panels):
        wanted = "one Matplotlib Axes" if count == 1 else f"{count} axes, as from subplots(1, {count})"
        raise InputError(f"axes must be {wanted}, not {type(axes).__name__}")
    return panels


def require(name: str, value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be the result of {source}, not {type(value).__name__}")


def require_own(first: Network, second: Network, name: str) -> None:
    """Copies with another winding, drive or cost count as the same. Collective."""
    ours, theirs = internals(first), internals(second)
    alike = (
        np.array_equal(getattr(first, key), getattr(second, key)) for key in ("source", "target", "rate")
    )
    comparable = ours.ranks.size == theirs.ranks.size and first.states == second.states
    if ours.ranks.any(not (ours.shared is theirs.shared or (comparable and all(alike)))):
        raise InputError(f"{name} must come from the same network as the result that is drawn")


def set_title(axes: Axes, *lines: str, width: int = 72) -> None:
    """What a reader must know goes in the title, which stays with the picture wherever it is pasted."""
    text = "\n".join(textwrap.fill(line, width) for line in lines if line)
    axes.set_title(text, loc="left", fontsize="medium", parse_math=False, usetex=False)


def plain_ticks(axes: Axes) -> None:
    """A common power of ten, but never an offset, which is easily overlooked."""
    from matplotlib.ticker import ScalarFormatter

    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_useMathText(True)
            formatter.set_powerlimits((-3, 4))


def add_inset(axes: Axes, left: float, bottom: float, height: float = 0.34) -> Axes:
    inset = axes.inset_axes((left, bottom, 0.3, height))
    inset.tick_params(labelsize="x-small", length=2, pad=1)
    inset.locator_params(nbins=3)
    plain_ticks(inset)
    for axis in (inset.xaxis, inset.yaxis):
        axis.get_offset_text().set_fontsize("x-small")
    return inset


def number(value: float, digits: int = 4) -> str:
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
