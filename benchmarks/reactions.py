"""Jumps per second of `markovsync.simulate` on reactions, beside libRoadRunner and GillesPy2, on one core.

Usage: python benchmarks/reactions.py [NAME of a row ...]

It needs `pip install python-libsbml libroadrunner gillespy2`, and a C++ compiler for GillesPy2. All three get
the same laws, and record the counts 32 times in a period. Ours is timed for the whole call, with compiling,
pilot runs and estimates; the peers only while they run. Their jumps are ours for the same model time.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import gillespy2
import libsbml
import numba
import numpy as np
import roadrunner

import markovsync as ms

SECONDS, REPEATS = 2, 2


def brusselator(volume):
    reactions = [
        ({}, {"X": 1}, f"{volume}"),
        ({"X": 1}, {"Y": 1}, "3 * X"),
        ({"X": 2, "Y": 1}, {"X": 3}, f"{volume**-2.0:.12f} * X * (X - 1) * Y"),
        ({"X": 1}, {}, "X"),
    ]
    return {"X": volume, "Y": 2 * volume}, reactions, 7.2


def gene_ring(genes, volume, hill):
    """Each protein represses the next gene."""
    start, reactions = {}, []
    for k in range(genes):
        m, p, repressor = f"M{k}", f"P{k}", f"P{(k - 1) % genes}"
        start |= {m: 8 * volume * (k % 2), p: 8 * volume * (k % 2)}
        reactions += [
            ({}, {m: 1}, f"{10.0 * volume} / (1 + pow({repressor} / {float(volume)}, {hill}))"),
            ({m: 1}, {}, m),
            ({m: 1}, {m: 1, p: 1}, m),
            ({p: 1}, {}, p),
        ]
    return start, reactions, 3.6 * genes


MODELS = {
    "Brusselator, volume 10": brusselator(10),
    "Brusselator, volume 100": brusselator(100),
    "Brusselator, volume 10,000": brusselator(10_000),
    "3 genes, Hill exponent 3": gene_ring(3, 100, 3),
    "3 genes, Hill exponent 2.7": gene_ring(3, 100, 2.7),
    "51 genes, 102 species": gene_ring(51, 2, 3),
}


def as_sbml(start, reactions):
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel()
    cell = model.createCompartment()
    cell.setId("cell"), cell.setSize(1)
    for name, count in start.items():
        species = model.createSpecies()
        species.setId(name), species.setCompartment("cell"), species.setInitialAmount(count)
    for k, (taken, made, law) in enumerate(reactions):
        reaction = model.createReaction()
        reaction.setId(f"r{k}"), reaction.setReversible(False)
        for side, create in ((taken, reaction.createReactant), (made, reaction.createProduct)):
            for name, number in side.items():
                reference = create()
                reference.setSpecies(name), reference.setStoichiometry(number)
        for name in start.keys() & set(law.replace("(", " ").split()) - taken.keys():
            reaction.createModifier().setSpecies(name)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    return libsbml.writeSBMLToString(document)


def with_roadrunner(start, reactions):
    runner = roadrunner.RoadRunner(as_sbml(start, reactions))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False

    def run(span, samples):
        runner.reset()
        assert np.isclose(runner.simulate(0, span, samples)[-1, 0], span)

    return run


def with_gillespy(start, reactions):
    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, count, mode="discrete") for name, count in start.items()])
    for k, (taken, made, law) in enumerate(reactions):
        model.add_reaction(gillespy2.Reaction(f"r{k}", taken, made, propensity_function=law))
    model.timespan(np.linspace(0, 1, 2))
    solver = gillespy2.SSACSolver(model=model)

    def run(span, samples):
        solver.model.timespan(np.linspace(0, span, samples))
        assert np.isclose(solver.run(t=span, seed=1)["time"][-1], span, rtol=0.05)

    return run


def pace(run, period):
    """Model time per second, over as many periods as take some seconds."""
    periods, paces = 1, []
    while len(paces) < REPEATS:
        begun = time.perf_counter()
        run(periods * period, 32 * periods + 1)
        if (seconds := time.perf_counter() - begun) < SECONDS / 2 and not paces:
            periods *= 2
        else:
            paces.append(periods * period / seconds)
    return max(paces)


def ours(path, period, threads):
    """Jumps per second, and in a unit of model time."""
    numba.set_num_threads(threads)
    model = ms.read_model(path, volume=1)
    first = ms.simulate(model, time=20 * period, runs=8)
    density = first.jumps / (8 * (1.25 * first.time + period / 2) + 4 * 1.5 * 20 * period)
    runs, rates = max(round(3e7 * SECONDS * threads / (25 * period * density)), 8), []
    for _ in range(REPEATS):
        begun = time.perf_counter()
        rates.append(ms.simulate(model, time=20 * period, runs=runs).jumps / (time.perf_counter() - begun))
    return max(rates), density


def main():
    logging.disable(logging.WARNING)
    cores = numba.get_num_threads()
    print(f"| million jumps per second | libRoadRunner | GillesPy2 | one core | ratio | {cores} cores |")
    print("|---" * 6 + "|")
    for name, (start, reactions, period) in MODELS.items():
        if sys.argv[1:] and name not in sys.argv:
            continue
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "model.xml")).write_text(as_sbml(start, reactions))
            (alone, density), together = ours(path, period, 1), ours(path, period, cores)[0]
        peers = [density * pace(peer(start, reactions), period) for peer in (with_roadrunner, with_gillespy)]
        cells = [f"{rate / 1e6:.3g}" for rate in (*peers, alone)] + [f"{alone / max(peers):.1f}"]
        print(f"| {name} | {' | '.join(cells)} | {together / 1e6:.3g} |", flush=True)


if __name__ == "__main__":
    main()
