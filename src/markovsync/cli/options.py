"""Arguments that several commands share."""

import argparse
import math

import numpy as np

from ..arrays import Array
from ..response import OBJECTIVES, RELATIVE
from ..solve import METHODS
from .network_argument import add_network_arguments

_MOST_FREQUENCIES = 100_000
_SERIES = "a list A,B,C, or A:B:N for N values from A to B; A:B:N:log spaces them by equal factors"


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    """NETWORK, --out, --method and --max-time."""
    add_network_arguments(parser)
    add_output(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="force a family of solvers")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="write tables and result.json to this folder")
    parser.add_argument("--max-time", type=not_negative, metavar="SECONDS", help="then stop with status 3")


def add_runs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a simulation of reactions (by default, their clock sets these)")
    group.add_argument("--time", type=positive, metavar="T", help="measured time of each run")
    group.add_argument("--runs", type=positive_integer, metavar="N", help="how many")


def add_max_decay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--max-decay", type=number, metavar="G", help="search only modes with Re λ ≥ −G")


def add_linewidth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--linewidth",
        type=not_negative,
        default=0.0,
        metavar="G",
        help="decay rate of a noisy signal's correlation",
    )


def add_objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective",
        choices=OBJECTIVES,
        default="slope",
        help="the shift of the frequency, its slope in omega (default), or the shift of Ω/D or of D",
    )
    parser.add_argument("--minimize", action="store_true", help="seek the smallest value")
    parser.add_argument(
        "--depth", type=number, metavar="D", help="up to 1: change no rate by more than this share of itself"
    )
    parser.add_argument(
        "--knobs",
        type=_knobs,
        nargs="?",
        const=True,
        metavar="A,B",
        help="turn only these knobs, or all the network's",
    )
    parser.add_argument("--cost", choices=[RELATIVE], help="take Σ|h/w|² as the cost")


def add_drive(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--drive",
        metavar="KNOB",
        help="drive this knob instead; or several, with amplitudes and phases, as in K=0.2,L=0.1@1.57",
    )


def add_start(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--start", metavar="STATE", help=f"a label, or counts as in X=20,Y=0: {purpose}")


def add_times(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--times", type=frequencies, required=required, metavar="T", help=f"a time, {_SERIES}"
    )


def add_frequencies(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--omega", type=frequencies, required=True, metavar="W", help=f"an angular frequency, {_SERIES}"
    )


def add_observable(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument(
        "--observable",
        required=True,
        metavar="NAME",
        help=f"a species, label or reward; a state, for being there; or a condition such as 'X>=20'{more}",
    )


def add_states(parser: argparse.ArgumentParser, flag: str) -> None:
    parser.add_argument(
        flag, nargs="+", required=True, metavar="STATE", help="states, labels, or conditions such as 'X>=20'"
    )


def _knobs(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def waveform(text: str) -> str | list[complex]:
    try:
        return [complex(part) for part in text.split(",")]
    except ValueError:
        return text


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a finite number, not {text!r}")


def not_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise argparse.ArgumentTypeError(f"must not be negative, but is {text}")
    return value


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be positive, but is {text}")
    return value


def positive_integer(text: str) -> int:
    if (value := number(text)) < 1 or value % 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 on, not {text!r}")
    return int(value)


def frequencies(text: str) -> float | Array:
    """W, a list A,B,C, or A:B:N for N values from A to B, which are evenly spaced unless :log follows."""
    parts = text.removesuffix(":log").split(":")
    if ":" not in text:
        return np.array(list(map(number, text.split(",")))) if "," in text else number(text)
    if len(parts) != 3 or positive_integer(parts[2]) > _MOST_FREQUENCIES:
        raise argparse.ArgumentTypeError(
            f"expected W or A:B:N with N up to {_MOST_FREQUENCIES}, not {text!r}"
        )
    ends, count = (number(parts[0]), number(parts[1])), positive_integer(parts[2])
    if text.endswith(":log") and min(ends) <= 0:
        raise argparse.ArgumentTypeError(f"with :log, both ends must be positive, unlike in {text!r}")
    return np.geomspace(*ends, count) if text.endswith(":log") else np.linspace(*ends, count)
