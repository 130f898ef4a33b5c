"""The sparse search for the largest ratio against LAPACK, and against spectra that are known exactly.

python benchmarks/accuracy.py [NETWORKS_OF_EACH_KIND]
python benchmarks/accuracy.py families
python benchmarks/accuracy.py hard [CASES [STATES [FIRST_SEED]]]
python benchmarks/accuracy.py torus
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import families
import numpy as np
from problems import build

import markovsync as ms
from markovsync.parallel.threads import one_blas_thread

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import audit
import hard_networks
import reference
import samples


@one_blas_thread()
def error(kind, seed):
    sample = samples.of_kind(kind, (300, 600, 1100)[seed % 3], seed)
    try:
        found = ms.most_coherent_mode(sample.network(), method="sparse").ratio
    except ms.ConvergenceError as failure:
        print(kind, seed, failure, file=sys.stderr)
        return np.inf
    return abs(found / reference.largest_ratio(sample) - 1)


def against_lapack(count):
    worst = 0.0
    with ProcessPoolExecutor() as pool:
        for kind in samples.KINDS:
            errors = np.array(list(pool.map(error, [kind] * count, range(count))))
            print(
                f"{kind}: {count} networks, largest error {errors.max():.1e} (seed {errors.argmax()})",
                flush=True,
            )
            worst = max(worst, errors.max())
    return worst


@one_blas_thread()
def family_error(name, seed):
    """Every fifth search is limited to the slower modes."""
    rates = families.rates(name, (150, 300, 600, 1200)[seed // 2 % 4], seed).tocoo()
    sample = samples.Sample(rates.shape[0], rates.row, rates.col, rates.data)
    values = reference.spectrum_of_queues(sample) if name == "queues" else reference.spectrum(sample)
    ratios = abs(values.imag / values.real)
    decay = -1.5 * np.sort(values.real)[-12] if seed % 5 == 0 else None
    expected = ratios[-values.real <= (decay or np.inf)].max()
    try:
        with ms.time_limit(20), families.as_if_large(name):
            method = ("lu", "iterative", "sparse")[seed % 3]
            mode = ms.most_coherent_mode(sample.network(), max_decay=decay, method=method)
    except ms.ConvergenceError as failure:
        print(name, seed, failure, file=sys.stderr)
        return np.nan
    counted = values[(ratios > expected / 2) & (-values.real <= (decay or np.inf))]  # LAPACK scatters others.
    if faults := audit.excluded(mode, counted, method):
        print(name, seed, faults, file=sys.stderr)
        return np.inf
    return abs(mode.ratio - expected) / max(expected, 1e-3)


def over_the_families(count=48):
    worst = 0.0
    with ProcessPoolExecutor() as pool:
        for name in families.FAMILIES:
            errors = np.array(list(pool.map(family_error, [name] * count, range(1, count + 1))))
            largest, refused = np.nanmax(errors), np.isnan(errors).sum()
            print(
                f"{name}: largest error {largest:.1e} (seed {np.nanargmax(errors) + 1}), {refused} refused",
                flush=True,
            )
            worst = max(worst, largest)
    return worst


@one_blas_thread()
def hard_outcome(seed, states):
    """Whether the case was answered wrongly, whether it was refused, and its separation of time scales."""
    case, began, refusal = hard_networks.case(seed, states), time.perf_counter(), ""
    try:
        with ms.time_limit(60):
            mode = ms.most_coherent_mode(case.network())
    except ms.ConvergenceError as failure:
        mode, refusal = failure.partial, str(failure)
    faults, seconds = audit.faults(mode, case.eigenvalues), time.perf_counter() - began
    word = "WRONG" if faults else "right" if mode.is_global else "refused"
    print(
        seed,
        word,
        f"{seconds:.1f} s",
        case.kind,
        case.name,
        mode.method,
        *faults,
        refusal,
        sep="; ",
        flush=True,
    )
    return bool(faults), not mode.is_global, case.separation


def over_hard_networks(count=5000, states=0, first=0):
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(hard_outcome, range(first, first + count), [states] * count)
        wrong, refused, separation = np.array(list(outcomes)).T
    moderate = separation >= 1e-9
    print(
        f"{wrong.sum():.0f} of {count} wrong. Refused: {refused[moderate].sum():.0f} of {moderate.sum()} "
        f"with time scales down to 1e-9, and {refused[~moderate].sum():.0f} of the others"
    )
    return wrong.sum() + (refused[moderate].mean() >= 0.02)


def against_the_torus(side=1000):
    half = np.pi * np.arange(-side // 2, side // 2) / side
    flow, diffusion = -2j * side * np.sin(half) * np.exp(-1j * half), -0.4 * side * np.sin(half) ** 2
    values = np.add.outer(flow + diffusion, flow * 7 / (2 * np.pi) + diffusion).ravel()
    values = values[values != 0]
    network = build("flat torus", side**2)
    mode = ms.most_coherent_mode(network)
    nearest = ms.modes_near(network, 7, 10, left=False).eigenvalues
    errors = (
        abs(mode.ratio / abs(values.imag / values.real).max() - 1),
        abs(nearest / values[np.argsort(abs(values + 7j))[:10]] - 1).max(),
    )
    print("torus: error of the ratio {:.1e}, of the 10 nearest modes {:.1e}".format(*errors))
    return max(errors)


if __name__ == "__main__":
    choice = sys.argv[1] if len(sys.argv) > 1 else "54"
    named = {"torus": against_the_torus, "families": over_the_families, "hard": over_hard_networks}
    worst = named[choice](*map(int, sys.argv[2:])) if choice in named else against_lapack(int(choice))
    sys.exit(0 if worst < 1e-7 else 1)
