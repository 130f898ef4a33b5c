"""When should a circadian clock get its daily light?

A gene's protein enters the nucleus and represses that gene, and light raises the transcription. In the dark
the clock runs slow, so each day's light must advance it. The phase response curve of the transcription says
in which hours light does most, and so how weak a light suffices. The cell has far too many states to list.
"""

import numpy as np
from scipy.integrate import odeint

import markovsync as ms

VOLUME, DAY = 5e4, 24.0  # molecules at the concentration 1; hours
RATES = {
    "transcription": ({}, {"M": 1}, lambda m, p, n: 1.13 / (1 + n**4)),
    "mRNA decay": ({"M": 1}, {}, lambda m, p, n: 0.435 * m / (0.4 + m)),
    "translation": ({}, {"P": 1}, lambda m, p, n: 0.39 * m),
    "protein decay": ({"P": 1}, {}, lambda m, p, n: 1.04 * p / (0.2 + p)),
    "import": ({"P": 1}, {"N": 1}, lambda m, p, n: 0.35 * p),
    "export": ({"N": 1}, {"P": 1}, lambda m, p, n: 0.435 * n),
}


def in_molecules(law):
    return lambda M, P, N: VOLUME * law(M / VOLUME, P / VOLUME, N / VOLUME)


reactions = {name: (taken, made, in_molecules(law)) for name, (taken, made, law) in RATES.items()}
model = ms.Reactions(reactions, {"M": VOLUME}, VOLUME)
cycle = ms.limit_cycle(model)
print(f"about {model.estimated_states:.0e} states; {cycle}")
print(cycle.to_pandas("knobs").round(3).to_string(index=False))

# Light that raises the transcription by u in some hours adds u·⟨Z in those hours⟩ to the frequency.
curve, lag = cycle.phase_response["transcription"], 2 * np.pi / DAY - cycle.frequency
best = np.argsort(-curve)
print("hours of light  its middle after the mRNA's peak  weakest light  dose")
for hours in (1, 3, 6):
    lit = best[: round(len(curve) * hours / DAY)]
    middle = np.angle(np.exp(1j * cycle.phase[lit]).mean()) / (2 * np.pi) * DAY
    weakest = lag / (curve[lit].sum() / len(curve))
    print(f"{hours:14}  {middle:30.1f} h  {weakest:13.1%}  {weakest * hours:4.2f}")
    if hours == 6:
        chosen = weakest


def locks(light, hours):
    """The check: whether the rate equations come to repeat each day."""
    change = np.array(
        [[made.get(s, 0) - taken.get(s, 0) for s in "MPN"] for taken, made, _ in RATES.values()]
    )

    def velocity(state, time, factor):
        rates = [law(*state) for *_, law in RATES.values()]
        return [factor * rates[0], *rates[1:]] @ change

    dawns = [np.array([cycle.counts[name][best[0]] / VOLUME for name in "MPN"])]
    for _ in range(120):
        dusk = odeint(velocity, dawns[-1], (0, hours), (1 + light,), rtol=1e-6)[-1]
        dawns.append(odeint(velocity, dusk, (hours, DAY), (1,), rtol=1e-6)[-1])
    return np.ptp(dawns[-30:], axis=0).max() < 0.01


assert cycle.period > DAY and cycle.validity == "good"
assert locks(1.15 * chosen, 6) and not locks(0.85 * chosen, 6)
