"""Two enzymes on the cycle E → B → C → E with any rate laws: as SBML, and as dense Floquet theory."""

from itertools import pairwise, product

import numpy as np
import pytest
from dense_driving import cumulants, tilted
from scipy import integrate, linalg

import markovsync as ms

LAWS = {
    "bind": "V * E / (1 + (K / L)^2 + B)",
    "convert": "b * B * exp(F * (1 + C))",
    "release": "r * C * L / (L + E)",
    "unbind": "0.4 * B * exp(-F)",
}
VALUES = {"V": 9.0, "K": 1.3, "L": 0.8, "b": 2.0, "F": 0.35, "r": 6.0}
_JUMPS = {"bind": "EB", "convert": "BC", "release": "CE", "unbind": "BE"}
_STATES = [counts for counts in product(range(3), repeat=3) if sum(counts) == 2]
_FUNCTIONS = {"exp": np.exp, "sqrt": np.sqrt, "min": np.minimum, "max": np.maximum, "floor": np.floor}


def sine(phase):
    return 2 * np.cos(phase)


class Cycle:
    """A turn is a release. `settings` are the parameters' complex amplitudes, with ε in them."""

    def __init__(self, values=VALUES, **laws):
        self.laws, self.values = LAWS | laws, values
        jumps = [
            (name, state, tuple(n - (s == taken) + (s == made) for s, n in zip("EBC", state, strict=True)))
            for name, (taken, made) in _JUMPS.items()
            for state in _STATES
            if state["EBC".index(taken)]
        ]
        self._reaction, self._counts = np.array([j[0] for j in jumps]), np.array([j[1] for j in jumps], float)
        self._ends = [[_STATES.index(jump[side]) for jump in jumps] for side in (1, 2)]
        self._code = {name: compile(law.replace("^", "**"), name, "eval") for name, law in self.laws.items()}

    def write(self, path):
        sbml = pytest.importorskip("libsbml")
        document = sbml.SBMLDocument(3, 2)
        model = document.createModel()
        model.setSubstanceUnits("item")
        cell = model.createCompartment()
        cell.setId("cell"), cell.setSize(1), cell.setConstant(True)
        for name in "EBC":
            one = model.createSpecies()
            one.setId(name), one.setCompartment("cell"), one.setInitialAmount(2 * (name == "E"))
            one.setHasOnlySubstanceUnits(True), one.setBoundaryCondition(False), one.setConstant(False)
        for name, value in self.values.items():
            one = model.createParameter()
            one.setId(name), one.setValue(value), one.setConstant(True)
        for name, law in self.laws.items():
            one = model.createReaction()
            one.setId(name), one.setReversible(False)
            for side, species in zip((one.createReactant(), one.createProduct()), _JUMPS[name], strict=True):
                side.setSpecies(species), side.setStoichiometry(1), side.setConstant(True)
            one.createKineticLaw().setMath(sbml.parseL3Formula(law))
        path.write_text(sbml.writeSBMLToString(document))
        return path

    def clock(self, folder, engine, **options):
        pytest.importorskip("libsbml")
        path = engine.ranks.on_root(lambda: self.write(folder / "cycle.xml"))
        return ms.Oscillator(ms.read(path, engine=engine).replace(winding="release"), **options)

    def rates(self, settings, phase, signal=sine, fixed=()):
        """At the phase ωt. The `fixed` reactions do not feel the parameters."""
        turned = {k: self.values[k] * (1 + abs(c) * signal(np.angle(c) - phase)) for k, c in settings.items()}
        known, rates = _FUNCTIONS | self.values | dict(zip("EBC", self._counts.T, strict=True)), 0
        for name, code in self._code.items():
            rates += (self._reaction == name) * eval(code, known | ({} if name in fixed else turned))
        return rates

    def _tilted(self, rates):
        return tilted(len(_STATES), *self._ends, rates, 1.0 * (self._reaction == "release"))

    def floquet(self, settings, omega, linewidth=0.0, harmonics=8, **signal):
        """Ω and D from the dense matrix of all harmonics."""
        n, count = np.arange(-harmonics, harmonics + 1), 4 * harmonics
        rates = [self.rates(settings, phase, **signal) for phase in 2 * np.pi * np.arange(count) / count]
        blocks = np.fft.ifft([self._tilted(row) for row in rates], axis=0)[n[:, None] - n]
        matrices = blocks.transpose(2, 0, 3, 1, 4).reshape(3, len(n) * len(_STATES), -1)
        matrices[0] += np.diag(np.repeat(1j * omega * n - linewidth * n**2, len(_STATES)))
        return np.array(cumulants(matrices, np.repeat(n == 0, len(_STATES)).astype(float)))

    def integrated(self, settings, omega, switchings=None, **signal):
        """Ω and D from the propagator of one period. Between any `switchings`, the rates are constant."""
        size = len(_STATES)

        def generator(phase):
            terms = self._tilted(self.rates(settings, phase, **signal)) * np.array([1, 1, 0.5])[:, None, None]
            return sum(np.kron(np.eye(3, k=-k), term) for k, term in enumerate(terms)) / omega

        orders = np.eye(3 * size, size)
        if switchings is None:
            orders = integrate.solve_ivp(
                lambda phase, y: (generator(phase) @ y.reshape(-1, size)).ravel(),
                *((0, 2 * np.pi), orders.ravel(), "DOP853"),
                rtol=1e-10,
                atol=1e-12,
            ).y[:, -1]
        else:
            ends = np.sort([0, *np.mod(switchings, 2 * np.pi), 2 * np.pi])
            for start, end in pairwise(ends):
                orders = linalg.expm((end - start) * generator((start + end) / 2)) @ orders
        monodromy, first, second = orders.reshape(3, size, size)
        frequency, spread = cumulants([monodromy - np.eye(size), first, 2 * second], np.ones(size))
        return np.array([frequency, spread - frequency**2 / 2]) * omega / (2 * np.pi)


def shifts(exact, settings, *arguments, **options):
    """The coefficients of ε² in Ω and D, from a polynomial through exact values."""
    eps = np.array([-2, -1, 0, 1, 2]) * 0.002
    values = [
        exact({k: abs(e) * c for k, c in settings.items()}, *arguments, **_signed(options, e)) for e in eps
    ]
    return np.polynomial.polynomial.polyfit(eps, values, 4)[2]


def _signed(options, eps):
    signal = options.get("signal", sine)
    return options | {"signal": lambda phase: np.sign(eps) * signal(phase)}
