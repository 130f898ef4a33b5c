"""The sparse search for the largest ratio against LAPACK, and against the torus's exact spectrum.

python benchmarks/accuracy.py [NETWORKS_OF_EACH_KIND]
python benchmarks/accuracy.py families
python benchmarks/accuracy.py torus
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import families
import numpy as np
from problems import build

import markovsync as ms
from markovsync.parallel.threads import one_blas_thread
from markovsync.spectrum.ratio.wedge import Wedge

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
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


def auditing(values):
    """Check everything that a search clears, not only its answer, against these eigenvalues."""
    record = Wedge._record

    def checked(wedge, low, high, line):
        inside = (low < abs(values)) & (abs(values) < high) & wedge.holds(values, line * (1 + 1e-6) + 1e-6)
        assert not inside.any(), f"{values[inside]} lie beyond {line} between {low} and {high}"
        record(wedge, low, high, line)

    return mock.patch.object(Wedge, "_record", checked)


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
        with ms.time_limit(20), families.as_if_large(name, hurried=seed % 2), auditing(values):
            method = ("lu", "iterative", "sparse")[seed % 3]
            found = ms.most_coherent_mode(sample.network(), max_decay=decay, method=method).ratio
    except (ms.ConvergenceError, AssertionError) as failure:
        print(name, seed, failure, file=sys.stderr)
        return np.inf if isinstance(failure, AssertionError) else np.nan
    return abs(found - expected) / max(expected, 1e-3)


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
    named = {"torus": against_the_torus, "families": over_the_families}
    sys.exit(0 if (named[choice]() if choice in named else against_lapack(int(choice))) < 1e-7 else 1)
