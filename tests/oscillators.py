"""Reactions that oscillate, for the tests of the routes that list no states."""

import numpy as np

import markovsync as ms

BRUSSELATOR = {
    "a": ({}, {"X": 1}, 1),
    "b": ({"X": 1}, {"Y": 1}, 3),
    "k2": ({"X": 2, "Y": 1}, {"X": 3}, 1),
    "k3": ({"X": 1}, {}, 1),
}
BRUSSELATOR_PERIOD = 7.15692


def brusselator(volume, engine="auto", **changed):
    return ms.Reactions(BRUSSELATOR | changed, {"X": volume, "Y": 2 * volume}, volume, engine=engine)


def with_drift(drift, start, volume=1e6, traffic=50.0, centre=20.0, engine="auto"):
    """Any equations, for x = X/volume − centre, by births and deaths at the rates volume·(traffic ± f/2).

    So each x has the diffusion traffic/volume.
    """
    names = [f"X{k}" for k in range(len(start))]

    def rate(k, sign):
        return lambda n: (
            volume * (traffic + sign * drift(*(n[name] / volume - centre for name in names))[k] / 2)
        )

    reactions = {f"up{k}": ({}, {name: 1}, rate(k, 1)) for k, name in enumerate(names)}
    reactions |= {f"down{k}": ({name: 1}, {}, rate(k, -1)) for k, name in enumerate(names)}
    counts = {name: volume * (centre + x) for name, x in zip(names, start, strict=True)}
    return ms.Reactions(reactions, counts, volume, engine=engine)


def stuart_landau(attraction=1.0, shear=0.0, omega=2.0):
    """The unit circle at the frequency ω, with the phase arg z − shear·ln|z|."""

    def drift(x, y):
        radial = attraction * (1 - x * x - y * y)
        speed = omega + shear * radial
        return radial * x - speed * y, radial * y + speed * x

    return drift


def period_of(velocity, start, time, level):
    """By another integrator: between the last two times at which `level` rises through 0."""
    from scipy.integrate import odeint

    times = np.linspace(0, time, 200_001)
    height = level(*odeint(lambda x, _: velocity(*x), start, times, rtol=1e-11, atol=1e-13, mxstep=10**5).T)
    k = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))[-2:]
    return np.diff(times[k] + times[1] * height[k] / (height[k] - height[k + 1]))[0]
