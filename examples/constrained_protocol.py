"""How well can a motor be entrained if the experiment controls only some of its rates?

The slope of the frequency shift against the driving frequency says how strongly the motor follows
the drive. Each protocol below is the best of its kind, and none changes a rate by more than half.
"""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import markovsync as ms

network = ms.read(Path(__file__).with_name("motor.csv"))
clock = ms.Oscillator(network)
omega = clock.frequency

edges = network.to_pandas()
atp = network.rate * ((edges.source == "empty") & (edges.target == "ATP bound")).to_numpy()
# A force speeds up the step by the same fraction as it slows down the step back.
force = network.rate * network.winding

protocols = {
    "every rate": clock.optimize(omega, depth=0.5),
    "ATP alone": clock.optimize(omega, depth=0.5, knobs={"atp": atp}),
    "force alone": clock.optimize(omega, depth=0.5, knobs={"force": force}),
    "ATP and force": clock.optimize(omega, depth=0.5, knobs={"atp": atp, "force": force}),
}
for name, best in protocols.items():
    print(f"{name:14} slope {best.value:7.4f}, {best.value / protocols['every rate'].value:4.0%} of the best")
h, knobs = protocols["ATP and force"].protocol, protocols["ATP and force"].knobs
lag = np.angle(knobs["force"] / knobs["atp"]) / (2 * np.pi) % 1
print(f"the force should peak {lag:.2f} periods after the ATP concentration")


def integrated_frequency(omega, eps):
    """The check: integrate the driven master equation, and count the turns of the last period."""

    def change(time, state):
        flux = (network.rate + 2 * eps * (h * np.exp(-1j * omega * time)).real) * state[network.source]
        gain = np.bincount(network.target, flux) - np.bincount(network.source, flux)
        return [*gain, network.winding @ flux]

    times = 2 * np.pi / omega * np.array([7, 8])
    start = [*ms.stationary(network).probability, 0]
    turns = solve_ivp(change, (0, times[1]), start, "DOP853", times, rtol=1e-11, atol=1e-13).y[-1]
    return omega * (turns[1] - turns[0])


eps, delta = 0.02, 0.01 * omega
slope = (integrated_frequency(omega + delta, eps) - integrated_frequency(omega - delta, eps)) / (2 * delta)
np.testing.assert_allclose(slope / eps**2, protocols["ATP and force"].value, rtol=0.01)
