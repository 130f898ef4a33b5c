"""How many molecules does a chemical oscillator need to keep time?

The Brusselator's rate equations cycle for ever. With few molecules the cycle forgets its phase: the
eigenvalue λ of the clock's mode gives the period 2π/|Im λ|, and correlations fall by the
factor e in the time 1/|Re λ|.
"""

import numpy as np
from scipy.integrate import solve_ivp

import markovsync as ms

A, B = 1.0, 2.5
REACTIONS = [
    ({}, {"X": 1}, A),
    ({"X": 1}, {"Y": 1}, B),
    ({"X": 2, "Y": 1}, {"X": 3}, 1.0),
    ({"X": 1}, {}, 1.0),
]


def deterministic_period():
    """The check: the period of the rate equations, which a large volume must approach."""

    def velocity(time, state):
        x, y = state
        return A - (B + 1) * x + x * x * y, B * x - x * x * y

    path = solve_ivp(velocity, (0, 100), (1, 1), events=lambda time, state: state[0] - A, rtol=1e-8)
    return path.t_events[0][-1] - path.t_events[0][-3]


limit = deterministic_period()
print("volume  states  mean X  period  correlation time  probability at the box's edge")
periods = []
for volume in (5, 10, 20):
    network = ms.mass_action(REACTIONS, {"X": 45 + 6 * volume, "Y": 50 + 6 * volume}, volume)
    mean = network.counts(network.labels)["X"] @ ms.stationary(network).probability
    eigenvalue = ms.clock_mode(network).eigenvalue
    periods.append(2 * np.pi / abs(eigenvalue.imag))
    print(
        f"{volume:6}  {network.states:6}  {mean:6.2f}  {periods[-1]:6.3f}  "
        f"{-1 / eigenvalue.real:16.3f}  {network.edge_probability:.0e}"
    )
    # Molecules enter at the rate A·volume and leave only as X, at the rate 1 each.
    np.testing.assert_allclose(mean, A * volume, rtol=1e-4)
print(f"the rate equations have the period {limit:.3f}")

assert (np.diff(abs(np.array(periods) - limit)) < 0).all()
