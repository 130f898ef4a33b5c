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

_STYLE = """
:root { color-scheme: light }
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2126; background: #fff; max-width: 76rem;
  margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: .3rem }
h2 { font-size: 1.2rem; border-bottom: 1px solid #d5dade; margin-top: 2rem }
.beside { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: flex-start }
figure { flex: 3 1 30rem; margin: 0; min-width: 0 }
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
summary { cursor: pointer; margin-bottom: .5rem }
.notes { background: #fff6e5; border-left: 4px solid #d55e00; padding: .6rem .6rem .6rem 1.8rem }
code { background: #f2f4f5; padding: .1rem .3rem }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SECTIONS = {
    "spectrum": (
        "Spectrum",
        ("coherence", "modes"),
        "Eigenvalues λ of the generator. The most coherent mode has the largest ratio |Im λ / Re λ|.",
    ),
    "network": (
        "Network",
        ("stationary",),
        "The stationary probabilities and fluxes. Where a mode oscillates, each state lies at its phase.",
    ),
    "response": (
        "Response",
        ("response", "curve"),
        "Shifts of the frequency Ω and the Péclet number Ω/D, as coefficients of ε². "
        "Resonances lie at ω = |Im λ|.",
    ),
    "protocol": (
        "Best protocol",
        ("optimize",),
        "The best drive h. A rate swings by 2ε|h|, and only differences of phase matter.",
    ),
}
_IF_ASKED = {
    "plane": (
        "Two species",
        (),
        "The network in the plane in which its oscillation shows best.",
    ),
    "power_spectrum": (
        "Power spectrum",
        ("power_spectrum",),
        "The stationary fluctuations of the observable. A clock shows as a peak near ω = |Im λ|.",
    ),
    "first_passage": ("First passage", ("first_passage",), "The time until the chain first meets a target."),
}
_STEPS = {
    "power_spectrum": "The observable",
    "first_passage": "The passage",
    "coherence": "Most coherent mode",
    "modes": "Modes near the driving frequency",
    "stationary": "Stationary state and clock",
    "response": "At the driving frequency",
    "curve": "The curve",
    "optimize": "The best protocol",
}
_NAMES = {
    "ratio": "ratio |Im λ / Re λ|",
    "eigenvalue": "eigenvalue λ",
    "omega": "driving frequency ω",
    "frequency": "frequency Ω",
    "diffusion": "diffusion D",
    "peclet": "Péclet number Ω/D",
    "peclet_bound": "bound on |Ω/D|",
    "peclet_shift": "Péclet shift",
    "one_way": "one-way transitions",
    "max_amplitude": "largest allowed ε",
    "reached": "objective at that ε",
    "protocol_bound": "bound on any protocol's value",
}
_LABELS = ("knob", "state", "source", "target")


def page(
    name: str,
    command: list[str],
    results: Results,
    steps: dict[str, Results],
    notes: list[str],
    images: dict[str, bytes | None],
    tables: dict[str, Table],
) -> str:
    """`images` lacks what there was no clock for, and holds None for what could not be drawn."""
    if "modes" in steps:
        columns = {"eigenvalue": steps["modes"]["eigenvalues"], "residual": steps["modes"]["residuals"]}
        tables = tables | {"spectrum": ("The computed modes", {key: list(v) for key, v in columns.items()})}
    run = ", ".join(
        f"{key}: {_value(key, results[key])}" for key in ("states", "transitions", "engine", "ranks")
    )
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>markovsync: {_text(name)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{_text(name)}</h1>\n<p>{_text(_summary(results))}</p>",
        f'<p class="aside"><code>{_text(shlex.join(["markovsync", *command]))}</code><br>',
        f"markovsync {_text(VERSION)}; {_text(run)}</p>",
    ]
    if notes:
        items = "".join(f"<li>{_text(line)}</li>" for line in dict.fromkeys(notes))
        parts.append(f'<h2>Notes</h2>\n<ul class="notes">{items}</ul>')
    sections = _SECTIONS | {key: section for key, section in _IF_ASKED.items() if key in images}
    for key, (heading, shown, caption) in sections.items():
        parts.append(f"<h2>{heading}</h2>")
        if key not in images:
            parts.append("<p>There is no clock: nothing oscillates, and the network has no windings.</p>")
            continue
        parts += ['<div class="beside">', _figure(images[key], heading, caption), '<div class="numbers">']
        parts += [_step(step, steps[step]) for step in shown if step in steps]
        if key == "protocol" and (knobs := steps["optimize"].get("knobs")):
            parts.append(_table("The knobs", {name: [row[name] for row in knobs] for name in knobs[0]}))
        parts += [_table(*tables[key])] if key in tables else []
        parts.append("</div></div>")
    return "\n".join([*parts, "</body>\n</html>\n"])


def _summary(results: Results) -> str:
    ratio, frequency, peclet = (results[key] for key in ("ratio", "frequency", "peclet"))
    mode = f"The most coherent mode has the ratio {ratio:.6g}." if ratio else "No mode oscillates."
    if frequency is None:
        return mode
    return (
        f"{mode} The clock has the frequency {frequency:.6g} and the Péclet number {_value('', peclet, 6)}."
    )


def _figure(image: bytes | None, heading: str, caption: str) -> str:
    if image is None:
        return "<figure><p>This picture could not be drawn; see the notes.</p></figure>"
    width, height = struct.unpack(">II", image[16:24])
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return (
        f'<figure><img alt="{_text(heading)}" width="{width}" height="{height}" src="{source}">\n'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def _step(step: str, values: Results) -> str:
    repeated = ("frequency", "diffusion", "peclet") if step == "response" else ()
    values = values | {f"mean of {name}": mean for name, mean in values.get("means", {}).items()}
    keys = [key for key in values if key not in (*repeated, "means") and np.ndim(values[key]) == 0]
    keys.sort(key=lambda key: (key in ("residual", "method"), key == "method"))
    rows = "\n".join(
        f'<tr><th scope="row">{_text(_NAMES.get(key, key.replace("_", " ")))}</th>'
        f"<td>{_unbroken(key, values[key])}</td></tr>"
        for key in keys
    )
    return f"<table><caption>{_STEPS[step]}</caption>\n{rows}</table>"


def _unbroken(key: str, value: Any) -> str:
    """A browser would otherwise end a line at an exponent's minus sign."""
    text = _text(_value(key, value))
    if isinstance(value, str):
        return text
    return " ".join(f'<span class="figure">{part}</span>' for part in text.split(" ", 1))


def _table(caption: str, columns: dict[str, list[Any]]) -> str:
    def cell(key: str, value: Any) -> str:
        if key in _LABELS:
            return f"<td><bdi>{_text(readable(value, 120))}</bdi></td>"
        return f'<td class="figure">{_text(_value(key, value, 6))}</td>'

    head = "".join(f'<th scope="col">{_text(key)}</th>' for key in columns)
    rows = ["".join(map(cell, columns, row)) for row in zip(*columns.values(), strict=True)]
    body = "\n".join(f"<tr>{row}</tr>" for row in [head, *rows])
    opened = " open" if len(rows) <= 16 else ""
    return f"<details{opened}><summary>{_text(caption)}</summary><table>\n{body}</table></details>"


def _value(key: str, value: Any, digits: int = 10) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, complex):
        return f"{value.real:.{digits}g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.{digits}g}i"
    if isinstance(value, float):
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        if key == "phase":
            return f"{round(value, 4) + 0.0:.4f}"
        return f"{value:.1e}" if key.endswith(("residual", "error")) else f"{value + 0.0:.{digits}g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _text(text: str) -> str:
    return html.escape(readable(text, 5000))
