"""The pictures and the report of `analyze`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..dynamics import FirstPassage, PowerSpectrum
from ..io.results import PAGE
from ..plots.network import NetworkPicture
from ..plots.passage import picture_of
from ..plots.plane import PlanePicture, has_plane
from ..plots.protocol import ProtocolPicture
from ..plots.response import ResponsePicture
from ..plots.series import series_of
from ..plots.spectrum import SpectrumPicture
from ..response import Optimum, Response
from ..spectrum import CoherentMode, Modes
from ..steady import stationary
from . import report_page
from .job import Job, Results, attributes
from .pictures import draw, figure_of, optional, store
from .report_tables import state_table, transition_table


@dataclass
class Findings:
    """What `analyze` found. Without a clock there is no `best` and no `curve`."""

    mode: CoherentMode
    modes: Modes | None = None
    best: Optimum | None = None
    curve: Response | None = None
    spectrum: PowerSpectrum | None = None
    passage: FirstPassage | None = None
    steps: dict[str, Results] = field(default_factory=dict)
    failure: str | None = None
    """Why the modes are missing, if they were sought."""


def write(job: Job, folder: Path, found: Findings, results: Results, notes: list[str]) -> None:
    """All ranks reduce the results to something small, and rank 0 alone draws it. Collective."""
    mode, modes, best, curve = found.mode, found.modes, found.best, found.curve
    state = stationary(mode.network, method=job.arguments.method)
    painters: dict[str, Callable[[], Callable[[], Any]]] = {
        "spectrum": lambda: partial(figure_of, SpectrumPicture(mode, modes), 1),
        "network": lambda: partial(figure_of, NetworkPicture(mode, state), 1),
    }
    if best is not None and curve is not None:
        painters["response"] = lambda: partial(
            _response_figure,
            [ResponsePicture(curve, mode, modes, name) for name in ("frequency_shift", "peclet_shift")],
            results,
        )
        painters["protocol"] = lambda: partial(figure_of, ProtocolPicture(best, mode), 2)
    if has_plane(mode.network):
        painters["plane"] = lambda: _plane_figure(PlanePicture(mode, state, best))
    if found.spectrum is not None:
        painters["power_spectrum"] = lambda: partial(figure_of, series_of(found.spectrum), 1)
    if (passage := found.passage) is not None:
        painters["first_passage"] = lambda: partial(figure_of, picture_of(passage), 1)
    images = {name: draw(job, folder / f"{name}.png", prepare) for name, prepare in painters.items()}
    with optional(job, PAGE):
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
                store(folder / PAGE, page.encode())


def _plane_figure(picture: PlanePicture) -> Callable[[], Any]:
    return partial(figure_of, picture, picture.panels // picture.rows, picture.rows)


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
