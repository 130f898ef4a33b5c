"""The results of the routes that list no states, in a few sentences."""

from .. import guards
from ..plots.labels import readable
from ..routes import CONFIRMED, CONTRADICTED, SIMULATION
from ..weak_noise import LOCKING
from .job import Results
from .summary import driving, listed, short

_DETUNING = 0.01


def in_words(results: Results, lack: str, noiseless: str) -> list[str]:
    """`lack` says why there is no cycle, and `noiseless` why the noise is not known."""
    route = "simulation" if results["route"] == SIMULATION else "weak noise"
    sentences = [
        _oscillation(results, lack),
        f"The route is {route}: {results['route_reason']}. {_validity(results)}",
    ]
    if noiseless and results["kind"]:
        sentences[1] += f"The noise is not known, since {noiseless}."
    if results["ranking"]:
        names = [readable(row["knob"], 40) for row in results["ranking"][:3]]
        which = "The knobs that entrain best are" if names[1:] else "The only knob is"
        sentences.append(f"{which} {listed(names)}. {_protocol(results)}")
    if results["slope"] and results["locking_range"]:
        limit = results["diffusion"] / results["locking_range"]
        sentences[-1] += f" The shifts of second order hold while ε is well below {short(limit, 2)}." * (
            limit < 1
        )
    return [sentence.strip() for sentence in sentences]


def _oscillation(results: Results, lack: str) -> str:
    fading = (
        f" Correlations fall by the factor e in {short(results['cycles'], 3)} cycles."
        if results["cycles"]
        else ""
    )
    if results["route"] == SIMULATION:
        if not results["period"]:
            return "In simulated runs, its section counts no net turns."
        error = results["period"] * results["frequency_error"] / abs(results["frequency"])
        period = f"{short(results['period'])} ± {short(error, 1)}"
        text = f"In simulated runs it oscillates with the mean period {period}."
        return text + fading + f" Without noise, {lack}." * bool(lack)
    if results["kind"] is None:
        return f"No clock was found: {lack}."
    if results["kind"] == "focus":
        period = short(results["period"], 6)
        return (
            f"Its rate equations spiral to rest, and noise keeps up a swing with the period {period}.{fading}"
        )
    return f"It oscillates with the period {short(results['period'], 6)}.{fading}"


def _validity(results: Results) -> str:
    verdict, factor = results["validity"], results["shrinkage"]
    if verdict is None:
        return ""
    if verdict == CONTRADICTED and not factor:
        return "But simulated runs show no lasting oscillation at this volume."
    if not factor:
        measure = f"its measure is {short(results['noise'], 2)}, against a limit of {guards.WEAK_NOISE:g}"
        return (
            f"The noise is weak: {measure}."
            if verdict == "good"
            else f"The noise may not be weak: {measure}."
        )
    if results["kind"] == "focus":
        what, ours = "decay rate", -results["cycle_eigenvalue"]
        found, error = -(results["simulated_eigenvalue"] or 0j), results["simulated_eigenvalue_error"] or 0j
    else:
        what, ours = "diffusion", complex(results["cycle_diffusion"] * factor, results["cycle_frequency"])
        found, error = (
            complex(results[f"simulated_diffusion{end}"], results[f"simulated_frequency{end}"])
            for end in ("", "_error")
        )
    outcome = {CONFIRMED: "confirms", CONTRADICTED: "contradicts"}.get(
        verdict, "neither confirms nor rules out"
    )
    where = f" in a volume {short(factor, 2)} times smaller" * (factor > 1)
    return (
        f"A simulation{where} {outcome} weak noise: it gives {short(found.imag / ours.imag, 3)} times its "
        "frequency, "
        f"and {short(found.real / ours.real, 2)} ± {short(error.real / ours.real, 1)} times its {what}."
    )


def _protocol(results: Results) -> str:
    reach, depth = results["locking_range"] / results["cycle_frequency"], results.get("depth")
    if results["objective"] not in (LOCKING, "slope") or not reach or results["value"] <= 0:
        return driving(results, [])
    if not depth:
        swing = 2 * _DETUNING / reach * max(row["amplitude"] for row in results["knobs"])
        if _DETUNING / reach > results["max_amplitude"]:
            return f"No drive of these knobs locks the clock {_DETUNING:.0%} away from resonance."
        return (
            f"To lock the clock {_DETUNING:.0%} away from resonance, but for slips by noise, the best drive "
            f"turns no knob by more than {short(100 * swing, 3)}%."
        )
    text = f"With no rate changed by more than {short(100 * depth)}%, the best drive "
    if reach > guards.FAR_FROM_RESONANCE:
        return text + "is too strong for the phase model: take a weaker one, or check it by simulation."
    return text + f"locks the clock up to {short(100 * reach, 3)}% from resonance, but for slips by noise."
