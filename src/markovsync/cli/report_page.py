"""The report as one HTML page, with no script and nothing to fetch. All text goes through `_text`."""

import base64
import html
import math
import shlex
import struct
from typing import Any

import numpy as np

from ..plots.labels import readable
from ..version import VERSION
from .job import Results
from .report_tables import Table
from .summary import DIGITS, group

_STYLE = """
:root { color-scheme: light }
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2126; background: #fff; max-width: 76rem;
  margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: .3rem }
h2 { font-size: 1.2rem; border-bottom: 1px solid #d5dade; margin-top: 2rem }
.beside { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: flex-start }
figure { flex: 3 1 30rem; margin: 0 0 1rem; min-width: 0; max-width: 56rem }
.numbers { flex: 2 1 22rem; min-width: 0; overflow-x: auto }
img { width: 100%; height: auto }
figcaption, .aside { color: #4d565e; font-size: .875rem }
table { border-collapse: collapse; width: 100%; margin-bottom: 1rem; font-size: .9rem }
caption { text-align: left; font-weight: 600 }
th, td { text-align: left; vertical-align: top; padding: .2rem .6rem .2rem 0; border-top: 1px solid #e8ebed }
th[scope=row] { font-weight: 400; color: #4d565e; width: 45% }
th { overflow-wrap: normal }
td { font-variant-numeric: tabular-nums }
.figure { white-space: nowrap }
.lead { font-size: 1.1rem; max-width: 52rem; margin: .5rem 0 }
summary { cursor: pointer; margin-bottom: .5rem }
.notes { background: #fff6e5; border-left: 4px solid #d55e00; padding: .6rem .6rem .6rem 1.8rem }
code { background: #f2f4f5; padding: .1rem .3rem }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
Sections = dict[str, tuple[str, tuple[str, ...], str]]
# By the name of its picture: a section's heading, its groups of numbers, and the picture's caption.
SECTIONS: Sections = {
    "network": (
        "Clock and stationary state",
        ("Clock", "Stationary state"),
        "The stationary state. If there is a clock, each state lies at its phase, with the fluxes between.",
    ),
    "plane": ("Two species", (), "The network in the plane in which its oscillation shows best."),
    "protocol": (
        "Best protocol",
        ("Best protocol",),
        "The best drive h. To first order a rate swings by 2ε|h|, and only differences of phase matter.",
    ),
    "response": (
        "Response",
        ("Response",),
        "Shifts of the frequency Ω and the Péclet number Ω/D, as coefficients of ε². "
        "Resonances lie at ω = |Im λ|.",
    ),
    "power_spectrum": (
        "Power spectrum",
        ("Power spectrum",),
        "The stationary fluctuations of the observable. A clock shows as a peak near ω = |Im λ|.",
    ),
    "first_passage": ("First passage", ("First passage",), "The time until the chain first meets a target."),
    "spectrum": (
        "Spectrum",
        ("Most coherent mode",),
        "Eigenvalues λ of the generator. The most coherent mode has the largest ratio |Im λ / Re λ|.",
    ),
}
_STEPS = {
    "stationary": "stationary state and frequency",
    "optimize": "best protocol",
    "curve": "response curve",
    "coherence": "most coherent mode",
}
_NAMES = {
    "ratio": "ratio |Im λ / Re λ|",
    "eigenvalue": "eigenvalue λ",
    "period": "period 2π/Ω",
    "cycles": "cycles until correlations fall by e",
    "clock_eigenvalue": "the clock's eigenvalue λ",
    "is_global": "proved to be the largest",
    "value": "value of the objective",
    "omega": "driving frequency ω",
    "frequency": "frequency Ω",
    "diffusion": "diffusion D",
    "peclet": "Péclet number Ω/D",
    "peclet_bound": "bound on |Ω/D|",
    "peclet_shift": "Péclet shift",
    "one_way": "one-way transitions",
    "max_amplitude": "largest allowed ε",
    "reached": "objective at that ε",
    "locking_range": "locking range, per ε",
    "diffusion_volume": "D × volume",
    "noise": "measure of the noise",
    "cycle_period": "period of the rate equations",
    "cycle_diffusion": "diffusion D of weak noise",
    "protocol_bound": "bound on any protocol's value",
}
_LABELS = ("knob", "state", "source", "target", "reaction", "stage", "method")
_WIDE = 4  # columns, beyond which a table goes below its picture


def page(
    name: str,
    command: list[str],
    words: list[str],
    notes: list[str],
    results: Results,
    images: dict[str, bytes | None],
    tables: dict[str, list[Table]],
    sections: Sections,
) -> str:
    """`images` lacks what no stage has given, and holds None for what could not be drawn."""
    run = ", ".join(
        f"{key}: {_value(key, results[key])}"
        for key in ("route", "states", "transitions", "engine", "ranks")
        if results[key] is not None
    )
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>markovsync: {_text(name)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{_text(name)}</h1>",
        *(f'<p class="lead">{_text(sentence)}</p>' for sentence in words),
        f'<p class="aside"><code>{_text(shlex.join(["markovsync", *command]))}</code><br>',
        f"markovsync {_text(VERSION)}; {_text(run)}</p>",
    ]
    if notes := notes + ([results["error"]] if "error" in results else []):
        items = "".join(f"<li>{_text(line)}</li>" for line in dict.fromkeys(notes))
        parts.append(f'<h2>Notes</h2>\n<ul class="notes">{items}</ul>')
    for key, (heading, groups, caption) in sections.items():
        numbers = [_numbers(title, values) for title in groups if (values := group(results, title))]
        own = tables.get(key, [])
        if key in images or numbers or own:
            parts += [f"<h2>{heading}</h2>", '<div class="beside">']
            parts += [_figure(images[key], heading, caption)] if key in images else []
            numbers += [_table(*table) for table in own if len(table[1]) <= _WIDE]
            parts += ['<div class="numbers">', *numbers, "</div>"] * bool(numbers) + ["</div>"]
            parts += [f'<div class="numbers">{_table(*t)}</div>' for t in own if len(t[1]) > _WIDE]
    if steps := results["steps"]:
        columns = {key: [step[key] for step in steps.values()] for key in ("residual", "method")}
        names = {"stage": [_STEPS.get(step, step.replace("_", " ")) for step in steps]}
        parts += ["<h2>Accuracy</h2>", _table("Each result's residual and method", names | columns)]
    return "\n".join([*parts, "</body>\n</html>\n"])


def _figure(image: bytes | None, heading: str, caption: str) -> str:
    if image is None:
        return "<figure><p>This picture could not be drawn; see the notes.</p></figure>"
    width, height = struct.unpack(">II", image[16:24])
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return (
        f'<figure><img alt="{_text(heading)}" width="{width}" height="{height}" src="{source}">\n'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def _numbers(caption: str, values: Results) -> str:
    values = values | {f"mean of {name}": mean for name, mean in values.get("means", {}).items()}
    keys = [key for key in values if key != "means" and np.ndim(values[key]) == 0]
    rows = "\n".join(
        f'<tr><th scope="row">{_text(_NAMES.get(key, key if " " in key else key.replace("_", " ")))}</th>'
        f"<td>{_unbroken(key, values[key])}</td></tr>"
        for key in keys
    )
    return f"<table><caption>{caption}</caption>\n{rows}</table>"


def _unbroken(key: str, value: Any) -> str:
    """A browser would otherwise end a line at an exponent's minus sign."""
    text = _text(_value(key, value))
    if isinstance(value, str):
        return text
    return " ".join(f'<span class="figure">{part}</span>' for part in text.split(" ", 1))


def _table(caption: str, columns: dict[str, list[Any]]) -> str:
    def cell(key: str, value: Any) -> str:
        if key in _LABELS:
            return f"<td><bdi>{_text(readable(value, 300))}</bdi></td>"
        return f'<td class="figure">{_text(_value(key, value, DIGITS if key == "eigenvalue" else 4))}</td>'

    head = "".join(f'<th scope="col">{_text(key)}</th>' for key in columns)
    rows = ["".join(map(cell, columns, row)) for row in zip(*columns.values(), strict=True)]
    body = "\n".join(f"<tr>{row}</tr>" for row in [head, *rows])
    opened = " open" if len(rows) <= 16 else ""
    return f"<details{opened}><summary>{_text(caption)}</summary><table>\n{body}</table></details>"


def _value(key: str, value: Any, digits: int = DIGITS) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, complex):
        return f"{value.real:.{digits}g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.{digits}g}i"
    if isinstance(value, float):
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        if key.endswith("phase"):
            return f"{round(value, 3) + 0.0:.3f}"
        return f"{value:.1e}" if key.endswith(("residual", "error")) else f"{value + 0.0:.{digits}g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _text(text: str) -> str:
    return html.escape(readable(text, 5000))
