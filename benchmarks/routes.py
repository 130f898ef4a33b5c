"""The three routes against the volume, as the picture in docs/weak-noise.md. It takes about five minutes.

Usage: python benchmarks/routes.py docs/images/routes.png
"""

import logging
import sys

import numpy as np
from matplotlib.figure import Figure

import markovsync as ms

JUMPS = 1.2e9  # for each simulated point


def brusselator(volume):
    steps = [({}, {"X": 1}, 1), ({"X": 1}, {"Y": 1}, 3), ({"X": 2, "Y": 1}, {"X": 3}, 1), ({"X": 1}, {}, 1)]
    return ms.Reactions(steps, {"X": volume, "Y": 2 * volume}, volume)


def mitosis(volume):
    """Cyclin, kinase and protease, with the constants of Goldbeter (1991) as in BioModels' model 3."""

    def saturated(count, constant=0.005):
        return volume * count / (constant * volume + count)

    steps = [
        ({}, {"C": 1}, 0.025),
        ({"C": 1}, {}, 0.01),
        ({"C": 1}, {}, lambda C, X: 0.25 * X / volume * saturated(C, 0.02)),
        ({}, {"M": 1}, lambda C, M: 3 * C / (0.5 * volume + C) * saturated(volume - M)),
        ({"M": 1}, {}, lambda M: 1.5 * saturated(M)),
        ({}, {"X": 1}, lambda M, X: M / volume * saturated(volume - X)),
        ({"X": 1}, {}, lambda X: 0.5 * saturated(X)),
    ]
    return ms.Reactions(steps, dict.fromkeys("CMX", volume / 100), volume)


# The volumes at which states are listed, and those of the runs; and about the jumps of a period at volume 1.
MODELS = {
    "Brusselator": (brusselator, (8, 16, 32, 64, 100), 4 ** np.arange(2, 7), 60),
    "Mitotic oscillator (BioModels 3)": (
        mitosis,
        (15, 20, 30, 45, 60),
        (20, 60, 300, 1000, 3000, 10_000, 30_000),
        35,
    ),
}


def main():
    logging.disable(logging.WARNING)
    figure = Figure(figsize=(9, 6), layout="constrained")
    for panels, (title, (model, listed, simulated, jumps)) in zip(
        figure.subplots(2, 2, sharex="col").T, MODELS.items(), strict=True
    ):
        cycle = ms.limit_cycle(model(1e6))
        exact = np.array([-ms.clock_mode(model(volume).network()).eigenvalue for volume in listed])
        counts = [int(min(JUMPS / (15 * jumps * volume), 4000)) for volume in simulated]
        runs = [
            ms.simulate(model(int(v)), time=12 * cycle.period, runs=n)
            for v, n in zip(simulated, counts, strict=True)
        ]
        found, error = (
            np.array([getattr(each, key) for each in runs]) for key in ("eigenvalue", "eigenvalue_error")
        )
        print(title, cycle.period, cycle.diffusion_volume, exact, found, error, sep="\n", flush=True)
        scales = (
            lambda _, of=cycle: 1 / of.frequency,
            lambda at, of=cycle: np.array(at) / of.diffusion_volume,
        )
        for axes, part, scale, name in zip(
            panels, (np.imag, np.real), scales, ("frequency", "decay rate"), strict=True
        ):
            axes.axhline(1, color="#707070", label="weak noise")
            axes.plot(
                listed, part(exact) * scale(listed), "s-", color="#0072b2", label="states", markersize=5
            )
            points = (simulated, -part(found) * scale(simulated), 2 * part(error) * scale(simulated))
            axes.errorbar(*points, fmt="o", color="#d55e00", label="simulation", markersize=4, capsize=3)
            axes.set(xscale="log", ylabel=f"{name}, over that of weak noise")
        panels[0].set_title(title, loc="left", fontsize="medium")
        panels[1].set_xlabel("volume")
    figure.axes[0].legend(frameon=False)
    figure.savefig(sys.argv[1], dpi=100)


if __name__ == "__main__":
    main()
