"""The tables, pictures and report of the routes that list no states."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..io.results import table_names
from ..plots.cycle import Course, CyclePicture
from ..plots.labels import readable
from ..plots.picture import number
from ..plots.series import Series, series_of
from ..progress import recorded_notes
from ..routes import SIMULATION
from ..simulation import Simulation
from ..weak_noise import LimitCycle
from .job import Job, Results
from .pictures import draw, figure_of
from .report import write_page
from .report_page import SECTIONS as OF_STATES
from .report_page import Sections
from .report_tables import Table
from .unlisted import Findings

FILES = (
    *table_names(LimitCycle),
    *table_names(Simulation),
    "trajectories.csv",
    "protocol_knobs.csv",
    "driven.csv",
)
_SECTIONS: Sections = {
    "cycle": ("Clock", ("Clock", "Weak noise"), "The limit cycle of the rate equations."),
    "run": ("Simulation", ("Simulation",), "A part of one simulated run, in means over short times."),
    "knobs": (
        "Phase response",
        (),
        "Turning a knob by the share u adds u·Z to the speed of the phase. A sine of the amplitude 2ε on one "
        "knob locks the clock within ε times its locking range.",
    ),
    "protocol": ("Best protocol", ("Best protocol",), "The knobs that the best drive turns most."),
    "response": (
        "Response",
        ("Response",),
        "The clock's frequency under the best drive, by Adler's equation.",
    ),
    "power_spectrum": OF_STATES["power_spectrum"],
}
_KNOBS, _PERIODS = 6, 8


def keep_tables(job: Job, found: Findings) -> None:
    own = found.answer
    for result in (
        own.cycle,
        own.simulation if own.shrinkage == 1 else None,
        found.best,
        found.curve,
        found.locking,
        found.spectrum,
    ):
        if result is not None:
            job.keep(result)


def write(
    job: Job, folder: Path, found: Findings, results: Results, words: list[str], notes: list[str]
) -> None:
    """Collective."""
    with recorded_notes() as own_notes:
        images = {
            name: draw(job, folder / f"{name}.png", partial(partial, figure_of, *panels))
            for name, panels in _pictures(found, results).items()
        }
    tables: dict[str, list[Table]] = {}
    if rows := results["ranking"]:
        tables["knobs"] = [("The knobs, by how well they entrain", _columns(rows))]
        tables["protocol"] = [
            ("The knobs", _columns(sorted(results["knobs"], key=lambda row: -row["amplitude"])))
        ]
    if results["multipliers"] is not None and len(results["multipliers"]):
        tables["cycle"] = [
            ("The largest Floquet multipliers", {"multiplier": list(results["multipliers"][:8])})
        ]
    write_page(job, folder, words, notes + own_notes, results, images, lambda: tables, _SECTIONS)


def _columns(rows: list[Results]) -> dict[str, list[Any]]:
    return {key.replace("_", " "): [row[key] for row in rows] for key in rows[0]}


def _pictures(found: Findings, results: Results) -> dict[str, tuple[Any, int]]:
    """Each with its number of panels."""
    own, pictures = found.answer, dict[str, tuple[Any, int]]()
    if own.cycle is not None and own.cycle.phase.size > 1:
        both = CyclePicture(own.cycle)
        pictures |= {"cycle": (both.course, 2)} | ({"knobs": (both.knobs, 2)} if results["ranking"] else {})
    if (runs := own.simulation) is not None:
        path = runs.trajectories[0]
        shown = path.time * abs(runs.frequency) <= 2 * np.pi * _PERIODS
        counts = dict(zip(own.model.species, path.state[shown].T, strict=True))
        title = "One run" + f" in a volume {number(own.shrinkage, 2)} times smaller" * (own.shrinkage > 1)
        pictures["run"] = (Course(title, path.time[shown], counts, "molecules", False), 2)
        if own.route == SIMULATION:
            pictures["power_spectrum"] = (_simulated_spectrum(runs, results.get("observable")), 1)
    if found.spectrum is not None:
        pictures["power_spectrum"] = (series_of(found.spectrum), 1)
    if (best := found.best) is not None and best.knobs and best.omega:
        times, leading = (
            np.linspace(0, 2 * np.pi / abs(best.omega), 200),
            sorted(best.knobs.items(), key=lambda k: -abs(k[1])),
        )
        curves = {
            readable(name, 30): 2 * (c * np.exp(-1j * best.omega * times)).real
            for name, c in leading[:_KNOBS]
            if c
        }
        labels = ("time", "relative change of the knob" + ", per ε" * (not best.depth))
        pictures["protocol"] = (
            Series(f"One period of the drive at ω = {number(best.omega)}", labels, times, curves),
            1,
        )
    if (locking := found.locking) is not None:
        title, labels = (
            f"The best drive at ε = {number(locking.amplitude[0], 3)}",
            ("driving frequency ω", "frequency Ω"),
        )
        pictures["response"] = (Series(title, labels, locking.omega, {"": locking.frequency}), 1)
    return pictures


def _simulated_spectrum(runs: Simulation, name: str | None) -> Series:
    spectra, errors = runs.spectrum, runs.spectrum_error
    assert spectra and errors and runs.omega is not None
    near = abs(runs.omega - abs(runs.frequency)).argmin()
    name = name or max(spectra, key=lambda each: spectra[each][near] / (spectra[each].sum() or np.inf))
    label, shown = readable(name, 30), slice(4 * near + 16)
    curve, band = {label: spectra[name][shown]}, {label: 2 * errors[name][shown]}
    title = "Power spectrum, two-sided, shaded by two standard errors"
    return Series(title, ("angular frequency ω", "S(ω)"), runs.omega[shown], curve, band, True)
