"""The pictures and the report of `analyze`. A failure here costs only the picture that failed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..io.output import atomic_file
from ..io.results import PAGE
from ..plots.network import NetworkPicture
from ..plots.protocol import ProtocolPicture
from ..plots.response import ResponsePicture
from ..plots.spectrum import SpectrumPicture
from ..progress import note
from ..response import Optimum, Response
from ..spectrum import CoherentMode, Modes
from ..steady import stationary
from . import report_page
from .job import Job, Results, attributes
from .report_tables import state_table, transition_table


@dataclass
class Findings:
    """What `analyze` found. Without a clock there is no `best` and no `curve`."""

    mode: CoherentMode
    modes: Modes | None = None
    best: Optimum | None = None
    curve: Response | None = None
    steps: dict[str, Results] = field(default_factory=dict)
    failure: str | None = None
    """Why the modes are missing, if they were sought."""


def write(job: Job, folder: Path, found: Findings, results: Results, notes: list[str]) -> None:
    """All ranks reduce the results to something small, and rank 0 alone draws it. Collective."""
    mode, modes, best, curve = found.mode, found.modes, found.best, found.curve
    state = stationary(mode.network, method=job.arguments.method)
    painters: dict[str, Callable[[], Callable[[], Any]]] = {
        "spectrum": lambda: partial(_figure, SpectrumPicture(mode, modes), 1),
        "network": lambda: partial(_figure, NetworkPicture(mode, state), 1),
    }
    if best is not None and curve is not None:
        painters["response"] = lambda: partial(
            _response_figure,
            [ResponsePicture(curve, mode, modes, name) for name in ("frequency_shift", "peclet_shift")],
            results,
        )
        painters["protocol"] = lambda: partial(_figure, ProtocolPicture(best, mode), 2)
    images: dict[str, bytes | None] = dict.fromkeys(painters)
    for name, prepare in painters.items():
        with _optional(job, f"{name}.png"):
            paint = prepare()
            with job.ranks.together():
                if job.ranks.rank == 0:
                    images[name] = image = _rendered(paint)
                    _store(folder / f"{name}.png", image)
    with _optional(job, PAGE):
        steps = dict(found.steps)
        if curve is not None:
            steps["curve"] = {"points": len(curve.omega), **attributes(curve, "residual", "method")}
        tables = {"network": state_table(mode, state)}
        if best is not None:
            tables["protocol"] = transition_table(best)
        with job.ranks.together():
            if job.ranks.rank == 0:
                page = report_page.page(
                    job.arguments.network, job.words, results, steps, notes, images, tables
                )
                _store(folder / PAGE, page.encode())


@contextmanager
def _optional(job: Job, name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # only this rank knows, so the others cannot go on with it
        raise
    except Exception as error:
        note(job.ranks, f"{name} was not written ({type(error).__name__}: {error}); the numbers stand")


def _store(path: Path, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def _rendered(paint: Callable[[], Any]) -> bytes:
    from matplotlib import style

    from ..plots.figures import png

    # A matplotlibrc may ask for TeX, or for white text.
    with style.context("default"):
        return png(paint())


def _figure(picture: Any, columns: int) -> Any:
    from ..plots.figures import new_axes

    panels = new_axes(picture.size, columns=columns)
    picture.draw(*panels)
    return panels[0].figure


def _response_figure(pictures: list[ResponsePicture], results: Results) -> Any:
    from ..plots.figures import new_axes
    from ..plots.picture import number

    panels = new_axes((7.0, 7.4), rows=len(pictures))
    for picture, axes in zip(pictures, panels, strict=True):
        picture.draw(axes, annotated=axes is panels[0])
    drive = results["drive"]
    if drive == "the best protocol":
        drive += f" for ω = {number(results['omega'])}"
    panels[0].figure.suptitle(f"Drive: {drive}", fontsize="medium")
    return panels[0].figure
