"""How regular is an enzyme's turnover, and which of its steps limits the speed?

    free ⇌ bound → product bound → free

Single-molecule experiments report the randomness r, the variance of the number of turnovers over its
mean. Its inverse is a lower bound on the number of steps in the cycle.
"""

import numpy as np

import markovsync as ms

ON, OFF, CATALYSIS, RELEASE = 2.0, 30.0, 100.0, 60.0  # per second; ON also per µM
STEPS = ("binding", "unbinding", "catalysis", "release")


def enzyme(substrate):
    """A winding of 1 on the release makes each product one turn of the clock."""
    return ms.Network.from_edges(
        source=["free", "bound", "bound", "product bound"],
        target=["bound", "free", "product bound", "free"],
        rate=[ON * substrate, OFF, CATALYSIS, RELEASE],
        winding=[0, 0, 0, 1],
    )


def from_waiting_time(substrate):
    """The check: the turnover and r from the mean and variance of the time between two products."""
    binding = ON * substrate
    to_catalysis = (binding + OFF + CATALYSIS) / (binding * CATALYSIS)
    mean = to_catalysis + 1 / RELEASE
    variance = to_catalysis**2 - 2 / (binding * CATALYSIS) + 1 / RELEASE**2
    return 1 / mean, variance / mean**2


print("substrate/µM  turnovers/s  randomness  limiting step")
for substrate in (1, 10, 30, 100, 1000):
    network = enzyme(substrate)
    clock = ms.Oscillator(network)
    turnover = 1 / clock.period
    randomness = 1 / (np.pi * clock.peclet)
    # The relative change of the turnover for a relative change of each rate.
    control = network.rate * clock.frequency_gradient().values / clock.frequency
    print(f"{substrate:12}  {turnover:11.3f}  {randomness:10.3f}  {STEPS[control.argmax()]}")

    np.testing.assert_allclose((turnover, randomness), from_waiting_time(substrate), rtol=1e-10)
    np.testing.assert_allclose(control[STEPS.index("release")], turnover / RELEASE, rtol=1e-10)
