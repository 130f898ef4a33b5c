"""The results of `analyze` for a person: a few sentences, and then the numbers in groups."""

import math
import textwrap
from itertools import groupby

from .. import guards
from ..plots.labels import readable
from ..routes import WEAK_NOISE
from .job import Results
from .table import OWN_DRIVE, as_table

DIGITS = 6
GROUPS = {
    "Clock": (
        *("period", "cycles", "frequency", "frequency_error", "diffusion", "diffusion_error"),
        *("peclet", "clock_eigenvalue", "presence"),
    ),
    "Weak noise": ("cycle_period", "cycle_diffusion", "diffusion_volume", "volume", "noise", "validity"),
    "Simulation": (
        *(
            "simulated_frequency",
            "simulated_frequency_error",
            "simulated_diffusion",
            "simulated_diffusion_error",
        ),
        *("simulated_runs", "simulated_time", "simulated_jumps"),
    ),
    "Knobs that entrain best": ("ranking",),
    "Best protocol": (
        *("omega", "linewidth", "objective", "depth"),
        *("value", "protocol_bound", "max_amplitude", "reached", "locking_range", "knobs"),
    ),
    "Response": ("drive", "frequency_shift", "slope", "diffusion_shift", "peclet_shift"),
    "Stationary state": (
        *("largest_probability", "probability_error", "means", "edge_probability"),
        *("entropy_production", "one_way", "peclet_bound"),
    ),
    "Power spectrum": ("observable", "peak_omega", "peak_power"),
    "First passage": ("passage_mean", "passage_deviation", "longest_passage"),
    "Most coherent mode": ("ratio", "eigenvalue", "participation", "upper_bound", "is_global", "evidence"),
    "Nearest modes": ("eigenvalues", "residuals"),
    "Run": ("route", "states", "transitions", "seed", "residual", "method", "engine", "ranks"),
}
_WIDTH = 100
_STRENGTHS = (
    (1, "It oscillates"),
    (0.3, "It oscillates only faintly,"),
    (0, "It barely oscillates,"),
)  # by ratio
_SAME_PERIOD = 0.05
_LARGE = 0.5  # a relative change for which second order cannot be trusted
_CHANGED = {
    "shift": ("frequency", "the frequency"),
    "peclet": ("peclet", "the Péclet number"),
    "diffusion": ("diffusion", "the diffusion"),
}


def for_terminal(results: Results, words: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    blocks = ["\n".join(wrapper.fill(sentence) for sentence in words if sentence)]
    for heading in GROUPS:
        if values := group(results, heading):
            table = as_table(values, DIGITS, context=results).strip("\n")
            blocks.append(f"{heading}\n{textwrap.indent(table, '  ')}")
    return "\n\n".join(blocks)


def group(results: Results, heading: str) -> Results:
    """Without what is missing, or would only mislead."""
    hidden = {"linewidth", "one_way"} - {key for key, value in results.items() if _is_nonzero(value)}
    if results.get("depth"):  # These are for a depth of 1, whatever was asked for.
        hidden |= {"max_amplitude", "reached"}
    if results.get("value") is None and results.get("drive") is None:
        hidden |= {"omega"}
    if results.get("route") == WEAK_NOISE:
        hidden |= {"cycle_period", "cycle_diffusion"}
    else:  # They are the clock's own.
        hidden |= {key for key in GROUPS["Simulation"] if "frequency" in key or "diffusion" in key}
    if not results.get("ratio"):
        hidden |= {"eigenvalue", "participation", "upper_bound"}
    return {
        key: results[key] for key in GROUPS[heading] if results.get(key) is not None and key not in hidden
    }


def _is_nonzero(value: object) -> bool:
    return isinstance(value, int | float) and value != 0


def in_words(
    results: Results, max_decay: float | None, drivers: list[tuple[str, float]], unfinished: dict[str, str]
) -> list[str]:
    """`drivers` are what the best protocol acts through, with their shares; `unfinished` has the reasons."""
    text = (
        _oscillation(results) if results["cycles"] is not None else _no_clock(results, "clock" in unfinished)
    )
    sentences = [text + (f" Only modes with Re λ ≥ −{max_decay:g} were searched." if max_decay else "")]
    if results["value"] is not None:
        sentences.append(driving(results, drivers))
    if unfinished:
        alike = groupby(unfinished, unfinished.get)
        missing = "; ".join(f"{listed(list(names)).replace('_', ' ')} ({why})" for why, names in alike)
        sentences.append(f"Unfinished: {missing}.")
    return sentences


def _oscillation(results: Results) -> str:
    value, cycles, period = complex(results["clock_eigenvalue"]), results["cycles"], _period(results)
    swing, ratio = 2 * math.pi / abs(value.imag), abs(value.imag / value.real)
    text = next(words for least, words in _STRENGTHS if ratio >= least)
    fading = f"fall by the factor e in {short(cycles, 3)} cycles."
    if results["frequency"] is not None and period is None:
        text += f" with the period {short(swing)}, though its section counts no turns. Correlations {fading}"
    elif period is None or abs(swing / period - 1) < _SAME_PERIOD:
        text += f" with the period {short(period or swing)}. Correlations {fading}"
    else:
        text += f" with the mean period {short(period)}."
        text += f" Correlations swing with the period {short(swing)}, and {fading}"
        if max(swing / period, period / swing) > guards.CONTRADICTED_FREQUENCY:
            text += " The periods disagree, so the turns that are counted are not that mode's."
    if (results["ratio"] or 0) > ratio * (1 + 1e-6):
        return f"{text} Another mode has a larger ratio, {short(results['ratio'])}, but is not the clock."
    return text + " No mode is more coherent." * bool(results["is_global"])


def _no_clock(results: Results, unknown: bool) -> str:
    if unknown:
        text = "Whether it has a clock is not known."
    elif results["ratio"] == 0 and results["is_global"]:
        text = "It has no clock: no mode oscillates."
    elif results["ratio"]:
        text = (
            f"No clock was found: a mode of the ratio {short(results['ratio'])} oscillates, but the "
            "stationary chain hardly ever shows it."
        )
    else:
        text = "No clock was found: the search met no oscillation that the stationary chain shows."
    if results["frequency"] is None:
        return text + " Without windings, it has no frequency and no protocol." * (not unknown)
    if (period := _period(results)) is None:
        return f"{text} Its windings count no net turns."
    return f"{text} By its windings, a turn takes {short(period)} on average."


def _period(results: Results) -> float | None:
    """None also where the frequency is mere rounding beside the diffusion."""
    period, diffusion = results["period"], results["diffusion"] or 0
    return None if period is None or math.isinf(period) or period * diffusion > 1e12 else period


def driving(results: Results, drivers: list[tuple[str, float]]) -> str:
    text = f"The best drive at ω = {short(results['omega'])}"
    if not results["value"]:
        return f"{text} has no effect."
    if knobs := results.get("knobs"):
        names = [
            readable(row["knob"], 40)
            for row in sorted(knobs, key=lambda row: -float(short(row["amplitude"])))
        ]
        text += f" turns {listed(names if len(names) < 5 else [*names[:3], f'{len(names) - 3} more knobs'])}."
    elif sum(share for _, share in drivers) > 0.2:
        text += f" acts most through {listed([f'{name} ({share:.0%})' for name, share in drivers])}."
    elif drivers:
        text += (
            f" is spread over many transitions; none has more than {short(100 * drivers[0][1], 2)}% of it."
        )
    else:
        text += " is in protocol.csv."
    if depth := results.get("depth"):
        return f"{text} With no rate changed by more than {short(100 * depth)}%, {_gain(results, 1.0)}"
    if not 0 < (amplitude := results["max_amplitude"] or 0) < math.inf:
        return f"{text} It makes a rate negative at any amplitude; --depth gives one that does not."
    kept = "the rates and the knobs allow" if knobs else "keeps the rates positive"
    limit = f"At the largest amplitude that {kept}, ε = {short(amplitude, 3)}"
    return f"{text} {limit}, {_gain(results, amplitude)}"


def _gain(results: Results, amplitude: float) -> str:
    gain = results["value"] * amplitude**2
    if results["objective"] == "slope":
        size = gain
        text = f"the frequency follows the drive's with the slope {short(gain, 3)}, where 1 is locking"
    else:
        key, name = _CHANGED[results["objective"]]
        size = gain / results[key] if results[key] and (key == "diffusion" or _period(results)) else 0
        text = f"it {'raises' if gain > 0 else 'lowers'} {name} by {short(abs(gain), 3)}"
        text += f", or {short(100 * abs(size), 3)}%" * bool(size)
    # A precise clock locks, and so leaves second order, while its frequency has hardly changed.
    slope = 0 if results.get("drive") == OWN_DRIVE else (results["slope"] or 0) * amplitude**2
    if max(abs(size), abs(slope)) < _LARGE:
        return f"{text}. That is to second order in the drive."
    return (
        f"{text}. But so strong a drive is beyond second order, on which this rests: take a weaker one, "
        "or check it with markovsync response --amplitude."
    )


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def short(value: float, digits: int = 4) -> str:
    """Rounded, but without an exponent up to a million."""
    return f"{float(f'{value:.{digits}g}') + 0.0:g}"
