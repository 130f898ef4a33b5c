"""markovsync's side of each comparison. Every time starts from a bare list of transitions."""

import json
import os
import resource
import sys
import tempfile
import time
from functools import partial
from unittest import mock

import families
import numpy as np
from problems import build, of_kind

import markovsync as ms
from markovsync.cli import main
from markovsync.engines import select_engine, stock_engine
from markovsync.network import internals
from markovsync.parallel import gaussian_vector, share_one_heap, under_launcher
from markovsync.solve import CheckedSolver, Policy
from markovsync.solve.cycle import Cycle
from markovsync.steady import zero_mode


def warm_up(name):
    """Load the compiled kernels, which takes about a second once in each process."""
    network = build(name, 3600 if name == "torus" else 40_000)
    clock = ms.Oscillator(network)
    clock.response(np.full(network.transitions, 0.1), np.linspace(0.3, 1, 5))
    ms.most_coherent_mode(network, tolerance=0.1)


def timed(task):
    start = time.perf_counter()
    return task(), time.perf_counter() - start


def ratio(name, size, tolerance=None):
    warm_up(name)
    network = build(name, size)
    mode, seconds = timed(lambda: ms.most_coherent_mode(network, tolerance=tolerance))
    return {
        "seconds": seconds,
        "ratio": mode.ratio,
        "omega": -mode.eigenvalue.imag,
        "residual": mode.residual,
    }


def family_ratio(name, size):
    ms.most_coherent_mode(ms.Network.from_scipy(families.rates(name, 6000), source="rows"))
    network = ms.Network.from_scipy(families.rates(name, size), source="rows")
    mode, seconds = timed(lambda: ms.most_coherent_mode(network))
    return {"seconds": seconds, "ratio": mode.ratio, "value": (mode.eigenvalue.real, mode.eigenvalue.imag)}


def beside_lapack(name, size):
    """LAPACK is timed for the eigenvalues alone."""
    ours = family_ratio(name, size)
    matrix = ms.Network.from_scipy(families.rates(name, size), source="rows").to_scipy().toarray()
    return ours | {"lapack": timed(lambda: np.linalg.eigvals(matrix))[1], "states": len(matrix)}


def stationary_of(path):
    """The second run, which finds the kernels loaded."""
    for network in [ms.read(path, source="rows") for _ in range(2)]:
        found, seconds = timed(lambda network=network: ms.stationary(network))
    return {"seconds": seconds, "largest": found.probability.max()}


def modes(name, size, omega):
    warm_up(name)
    network = build(name, size)
    found, seconds = timed(lambda: ms.modes_near(network, omega, 10, left=False))
    return {
        "seconds": seconds,
        "farthest": abs(found.eigenvalues + 1j * omega).max(),
        "residual": found.residuals.max(),
    }


def stationary(size, shuffle=True):
    warm_up(1)
    runs = [
        timed(lambda network=network: ms.Oscillator(network))
        for network in (build(1, size, shuffle=shuffle) for _ in range(3))
    ]
    clock, seconds = min(runs, key=lambda run: run[1])
    return {"seconds": seconds, "diffusion": clock.diffusion, "residual": clock.residual}


def response(size):
    """One solve, one exact response, a sweep and the best protocol, all on one oscillator."""
    warm_up(1)
    clock = ms.Oscillator(build(1, size))
    omegas, drift = np.linspace(0.01, 2, 200), clock._drift
    clock.response(omega=0.3)

    def one_solve(omega):
        with drift.solver(1j * omega) as solver:
            return solver.solve(push, tolerance=1e-11)

    push = drift.push(clock.network.drive)
    solves = [timed(lambda omega=omega: one_solve(omega))[1] for omega in omegas[12::25]]
    single, response_seconds = timed(lambda: clock.response(omega=omegas[55]))
    swept, sweep_seconds = timed(lambda: clock.response(omega=omegas))
    best, best_seconds = timed(lambda: clock.optimize(omegas[55]))
    bounded, bounded_seconds = timed(lambda: clock.optimize(omegas[55], depth=1))
    wave = np.cos(2 * np.pi * np.random.default_rng(1).permutation(size).argsort() / size)
    return {
        "spectrum": timed(lambda: ms.power_spectrum(clock.network, wave, omegas))[1],
        "depth": bounded_seconds,
        "bound": bounded.upper_bound / bounded.value,
        "gain": bounded.value / best.reached,
        "solve": np.mean(solves),
        "response": response_seconds,
        "sweep": sweep_seconds,
        "sweep_error": abs(swept.frequency_shift[55] / single.frequency_shift - 1),
        "protocol": best_seconds,
        "residual": best.residual,
    }


def evolution(name, size, time, method="auto"):
    """From state 0, at eleven times."""
    ms.evolve(of_kind(name, 6000), 1e3, 0)
    network = of_kind(name, size)
    found, seconds = timed(lambda: ms.evolve(network, np.linspace(0, time, 11), 0, method=method))
    peak = internals(network).ranks.largest(found.probability[-1])
    return {"seconds": seconds, "largest": peak, "error": found.error}


def passage(name, size):
    """To the likeliest state. Each is the best of two runs."""
    ms.first_passage(of_kind(name, 60_000), 0)

    def best(task):
        runs = [timed(partial(task, of_kind(name, size))) for _ in range(2)]
        return min(runs, key=lambda run: run[1])

    state, stationary_seconds = best(ms.stationary)
    target = int(state.probability.argmax())
    found, seconds = best(partial(ms.first_passage, targets=target, variance=False))
    both = best(partial(ms.first_passage, targets=target))[1]
    return {
        "seconds": seconds,
        "both": both,
        "stationary": stationary_seconds,
        "longest": found.longest_mean,
        "target": target,
    }


def reachable(name):
    """A master equation from its start, and the largest rank's memory above idle."""

    def changes(pairs):
        return [({a: 1}, {b: 1}, 1) for a, b in pairs]

    birth_and_death = [({}, {"X": 1}, 1), ({"X": 1}, {}, 1)]
    flips = [(f"{a}{k}", f"{b}{k}") for k in range(20) for a, b in ("ab", "ba")]
    reactions, box, start = {
        "line": (birth_and_death, {"X": 10**6}, {}),
        "plane": (
            [*birth_and_death, *changes(["XY"]), ({"X": 2, "Y": 1}, {"X": 3}, 1)],
            {"X": 999, "Y": 999},
            {},
        ),
        "cycle": (changes(["AB", "BC", "CD", "DA", "BA", "CB"]), None, {"A": 180}),
        "switches": (changes(flips), None, {f"a{k}": 1 for k in range(20)}),
    }[name]
    ms.mass_action(birth_and_death, {"X": 9}, start={})
    idle = _peak_bytes()
    network, seconds = timed(lambda: ms.mass_action(reactions, box, start=start))
    peak = internals(network).ranks.max(_peak_bytes() - idle)
    return {"seconds": seconds, "states": network.states, "transitions": network.transitions, "bytes": peak}


def one_response(size):
    warm_up(1)
    clock = ms.Oscillator(build(1, size))
    return {"seconds": min(timed(lambda: clock.response(omega=0.55))[1] for _ in range(3))}


def small_protocol(size):
    def solve(network):
        return ms.Oscillator(network).optimize(0.55, "shift")

    runs = [timed(lambda network=network: solve(network)) for network in [build(1, size) for _ in range(6)]]
    return {"seconds": min(seconds for _, seconds in runs), "value": runs[0][0].value}


def product(size):
    matrix = internals(build(1, size)).generator.matrix
    vector, steps = gaussian_vector(matrix.blocks, 0), (np.full(50, -3 + 0.1j), np.full(50, 0.4))
    seconds = np.median([timed(lambda: matrix.product.apply(vector, *steps))[1] for _ in range(9)]) / 50
    # Each entry of the vector is read once and written once, at the least.
    return {"seconds": seconds, "bytes": matrix.product.bytes + 2 * vector.nbytes}


def shell_and_assembled(size):
    """A step of a filter, and a solve, by our kernels and on PETSc's AIJ matrix."""
    own = internals(network := build(1, size, "petsc"))
    matrix, stock = own.generator.matrix, stock_engine(own.engine)
    vector, steps = gaussian_vector(matrix.blocks, 0), (np.full(20, -3 + 0.1j), np.full(20, 0.4))
    aij = stock.to_petsc(matrix)
    given, image = aij.createVecs()

    def assembled_steps():
        for _ in range(20):
            aij.mult(given, image)
            image.axpby(1.2, 0.4, given)

    def solve(method):
        with CheckedSolver(Policy.of(network, method), "", 0.55j) as solver:
            solver.solve(vector, tolerance=1e-10)

    given.array[:] = vector
    tasks = {
        "20 steps of a polynomial filter": (lambda: matrix.product.apply(vector, *steps), assembled_steps),
        "solve": (lambda: solve("auto"), lambda: solve("slepc")),
    }
    return {name: [min(timed(task)[1] for _ in range(3)) for task in pair] for name, pair in tasks.items()}


def _peak_bytes():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def command(words):
    """As from a shell, with the peak memory of the largest rank."""
    share_one_heap()
    with tempfile.TemporaryFile("w+") as printed:
        standard = os.dup(1)
        os.dup2(printed.fileno(), 1)
        status = main([*words, "--json", "--quiet"])
        sys.stdout.flush()
        os.dup2(standard, 1)
        printed.seek(0)
        found = json.loads(printed.read() or "{}")
    kept = {key: found.get(key) for key in ("states", "eigenvalues", "are_nearest", "method")}
    return kept | {"status": status, "peak": select_engine().ranks.max(_peak_bytes())}


def iterations(name, size, omega):
    """The preconditioned products that gain ten digits on a random right side, of the size of p."""
    network = of_kind(name, size, "petsc" if under_launcher() else "scipy")
    own, policy = internals(network), Policy.of(network, "iterative")
    p, noise = (
        zero_mode(Policy.of(network, "auto")).p,
        own.generator.adopt(gaussian_vector(own.state_blocks, 0)),
    )
    with CheckedSolver(policy, "", 1j * omega, p) as solver:
        solver.solve(p * noise, tolerance=1e-10)
        return {"products": solver.products}


def protocol_solves(name, size):
    """The sweeps of the best slope at the clock's frequency, over those of one solve to 10⁻¹²."""
    network = of_kind(name, size)
    mode, sweeps, sweep = ms.clock_mode(network), [], Cycle.sweep
    clock, omega = ms.Oscillator(network, ms.section_from_mode(mode)), -mode.eigenvalue.imag

    def counted(cycle, rhs, x, times):
        sweeps.append(times * len(rhs))
        sweep(cycle, rhs, x, times)

    with mock.patch.object(Cycle, "sweep", counted):
        drift, protocol = clock._drift, clock.optimize(omega).protocol
        whole = sum(sweeps)
        with drift.solver(1j * omega, repeated=True) as solver:
            for _ in range(2):  # The first round prepares the solver.
                sweeps.clear()
                solver.solve(drift.push(protocol))
                solver.solve(drift.readout(protocol), transpose=True)
    return {"solves": 2 * whole / sum(sweeps)}


def linear_job(size):
    """The stationary state, the diffusion and one response."""
    ms.Oscillator(build(1, 6000)).response(omega=0.5)
    idle, network = _peak_bytes(), build(1, size)
    clock, first = timed(lambda: ms.Oscillator(network))
    found, second = timed(lambda: clock.response(omega=0.55))
    return {
        "stationary": first,
        "response": second,
        "residual": found.residual,
        "bytes": _peak_bytes() - idle,
    }


def messages(name, size):
    """The most vector entries that a rank receives in one product, and from how many ranks."""
    halo = internals(build(name, size)).generator.matrix.halo
    ranks = halo.blocks.ranks
    return {
        "entries": ranks.max(len(halo.ghosts)),
        "senders": ranks.max(int(np.count_nonzero(halo.receive_counts))),
    }
