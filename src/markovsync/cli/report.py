"""The pictures and the report of `analyze`. They show what the stages have found, and start no search."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..io.results import PAGE
from ..plots.network import NetworkPicture
from ..plots.passage import picture_of
from ..plots.picture import CLOCK
from ..plots.plane import PlanePicture, has_plane
from ..plots.protocol import ProtocolPicture
from ..plots.response import ResponsePicture
from ..plots.series import series_of
from ..plots.spectrum import SpectrumPicture
from ..progress import recorded_notes
from . import report_page, report_tables
from .analysis import Analysis
from .job import Job, Results, attributes
from .pictures import draw, figure_of, optional, store
from .table import OWN_DRIVE


def write(analysis: Analysis, folder: Path, results: Results, words: list[str], notes: list[str]) -> None:
    """All ranks reduce the results to something small, and rank 0 alone draws it. Collective."""
    job = analysis.job
    with recorded_notes() as own_notes:
        painters = _painters(analysis, results)
        images = {name: draw(job, folder / f"{name}.png", prepare) for name, prepare in painters.items()}
    if (curve := analysis.result("response_curve")) is not None:
        results = results | {"steps": results["steps"] | {"curve": attributes(curve, "residual", "method")}}
    tables = partial(report_tables.tables, analysis)
    write_page(job, folder, words, notes + own_notes, results, images, tables, report_page.SECTIONS)


def write_page(
    job: Job,
    folder: Path,
    words: list[str],
    notes: list[str],
    results: Results,
    images: dict[str, bytes | None],
    tables: Callable[[], dict[str, list[report_tables.Table]]],
    sections: report_page.Sections,
) -> None:
    """Collective, and so are the `tables`."""
    with optional(job, PAGE):
        content = (job.arguments.network, job.words, words, notes, results, images, tables(), sections)
        with job.ranks.together():
            if job.ranks.rank == 0:
                store(folder / PAGE, report_page.page(*content).encode())


def _painters(analysis: Analysis, results: Results) -> dict[str, Callable[[], Callable[[], Any]]]:
    network, clock, leader = analysis.network, analysis.clock, analysis.most_coherent
    state, best, curve, modes, spectrum, passage = map(
        analysis.result,
        ("stationary", "protocol", "response_curve", "modes", "power_spectrum", "first_passage"),
    )
    lack = "No clock" if "clock" in analysis.done else "No clock is known"
    painters: dict[str, Callable[[], Callable[[], Any]]] = {}
    if state is not None:
        painters["network"] = lambda: partial(figure_of, NetworkPicture(state, clock, CLOCK, lack), 1)
    if state is not None and has_plane(network):
        painters["plane"] = lambda: _plane_figure(PlanePicture(state, clock, best, None, CLOCK, lack))
    if best is not None:
        painters["protocol"] = lambda: partial(figure_of, ProtocolPicture(best, clock, state), 2)
    if curve is not None:
        painters["response"] = lambda: partial(
            _response_figure,
            [
                ResponsePicture(curve, clock, modes, name, CLOCK)
                for name in ("frequency_shift", "peclet_shift")
            ],
            results.get("omega") if network.drive is None else None,
        )
    if spectrum is not None:
        painters["power_spectrum"] = lambda: partial(figure_of, series_of(spectrum), 1)
    if passage is not None:
        painters["first_passage"] = lambda: partial(figure_of, picture_of(passage), 1)
    if clock or leader or modes or "clock" in analysis.done:
        painters["spectrum"] = lambda: partial(figure_of, SpectrumPicture(network, leader, modes, clock), 1)
    return painters


def _plane_figure(picture: PlanePicture) -> Callable[[], Any]:
    return partial(figure_of, picture, picture.panels // picture.rows, picture.rows)


def _response_figure(pictures: list[ResponsePicture], omega: float | None) -> Any:
    """`omega` is the best protocol's, if that is the drive."""
    from ..plots.figures import new_axes
    from ..plots.picture import number

    panels = new_axes((7.0, 7.4), rows=len(pictures))
    for picture, axes in zip(pictures, panels, strict=True):
        picture.draw(axes, annotated=axes is panels[0])
    drive = OWN_DRIVE if omega is None else f"the best protocol for ω = {number(omega)}"
    panels[0].figure.suptitle(f"Drive: {drive}", fontsize="medium")
    return panels[0].figure
