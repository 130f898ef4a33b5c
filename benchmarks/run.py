"""Measure markovsync beside its peers: `make bench`, or `make bench JOBS="product stationary"`.

Each measurement has its own process and the machine to itself. Raw results go to standard error,
and the table to standard output.
"""

import importlib
import json
import os
import subprocess
import sys

import numpy as np


def measure(function, *arguments, ranks=0, limit=3600, threads=None):
    """Run `module.function` alone, or under mpirun. One that fails or passes its limit has no result."""
    launcher = ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, __file__, "--worker", function, json.dumps(arguments)]
    one_thread = (
        dict.fromkeys(("OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1") if ranks or threads == 1 else {}
    )
    with subprocess.Popen(
        command, env=os.environ | one_thread, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL
    ) as job:
        try:
            # The allowance covers starting up and building the matrix.
            result = json.loads(job.communicate(timeout=limit + 10)[0])
        except (subprocess.TimeoutExpired, json.JSONDecodeError):  # or it has failed
            job.terminate()
            if function.startswith("ours.") and job.poll():
                raise
            result = {"seconds": limit, "stopped": True}
    print(function, arguments, f"ranks={ranks}", result, file=sys.stderr, flush=True)
    return result


def fastest(ours, key, candidates, patience=20):
    """The best of the peers' settings. Each may take as long as the best so far, and must agree with us."""
    best = {"seconds": max(patience * ours["seconds"], 5), "stopped": True, "name": "every peer"}
    for name, function, arguments, ranks in candidates:
        result = measure(f"peers.{function}", *arguments, ranks=ranks, limit=best["seconds"])
        if "stopped" in result:
            continue
        if not np.isclose(result[key], ours[key], rtol=1e-5):
            row(f"({name} found {result[key]:.8g}, not {ours[key]:.8g})", "", "", "")
        elif result["seconds"] < best["seconds"]:
            best = result | {"name": name}
    return best


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def compare(job, ours, peer):
    over = "over " if "stopped" in peer else ""
    speedup = peer["seconds"] / ours["seconds"]
    row(
        job,
        f"{ours['seconds']:.3g} s",
        f"{peer['name']}: {over}{peer['seconds']:.3g} s",
        f"{over}{speedup:.3g}× faster",
    )


def product():
    ours, peer = measure("ours.product", 10**6), measure("peers.scipy_product", 10**6)
    compare("product, L = 1e6, σ = 1", ours, peer | {"name": "SciPy's CSR"})
    ours_rate, rate = ours["bytes"] / ours["seconds"], measure("peers.bandwidth")["rate"]
    row(
        "its least traffic",
        f"{ours_rate / 1e9:.3g} GB/s",
        f"triad: {rate / 1e9:.3g} GB/s",
        f"{ours_rate / rate:.0%}",
    )
    one, two = (measure("ours.product", 10**6, ranks=ranks) for ranks in (1, 2))
    compare("product on two ranks", two, one | {"name": "one rank"})


def ratio():
    ours = measure("ours.ratio", 1, 10**5)
    peers = [
        (f"SLEPc, basis {k}, 2 ranks", "slepc_ratio", (10**5, ours["ratio"], k), 2) for k in (32, 16, 64)
    ]
    peers += [(f"ARPACK, basis {k}", "arpack_ratio", (10**5, ours["ratio"], k), 0) for k in (20, 40)]
    compare("largest ratio, L = 1e5, σ = 1", ours, fastest(ours, "ratio", peers))


def large_ratio():
    exact, rough = measure("ours.ratio", 1, 10**6), measure("ours.ratio", 1, 10**6, 0.01)
    products = exact["seconds"] / measure("peers.scipy_product", 10**6)["seconds"]
    row(
        "largest ratio, L = 1e6, σ = 1",
        f"{exact['seconds']:.3g} s",
        "SciPy's CSR product",
        f"{products:.0f} of them",
    )
    error = abs(rough["ratio"] / exact["ratio"] - 1)
    compare(f"the same to 1% (off by {error:.2%})", rough, exact | {"name": "the exact search"})


def modes():
    ours = measure("ours.modes", 1, 10**5, 0.557)
    inner = "-eps_ncv 48 -st_ksp_type bcgs -st_ksp_rtol 1e-10 -st_pc_type bjacobi"
    peers = [("SLEPc, BiCGStab with ILU, 2 ranks", "slepc_modes", (1, 10**5, 0.557, inner), 2)]
    compare("10 modes, L = 1e5, σ = 1", ours, fastest(ours, "farthest", peers, patience=8))


def _both(name, label, omega, peers):
    found = measure("ours.modes", name, 10**6, omega)
    peer = fastest(found, "farthest", peers)
    compare(f"10 modes, {label}", found, peer)
    compare(
        f"largest ratio, {label}", measure("ours.ratio", name, 10**6), peer | {"name": "the same 10 modes"}
    )


def few_shortcuts():
    peers = [("SciPy's shift-invert", "scipy_modes", (0.001, 10**6, 0.0224, 30), 0)]
    _both(0.001, "L = 1e6, σ = 0.001", 0.0224, peers)


def torus():
    mumps = "-st_pc_type lu -st_pc_factor_mat_solver_type mumps"
    _both(
        "torus",
        "1000 × 1000 coupled rings",
        7,
        [("SLEPc, MUMPS, 2 ranks", "slepc_modes", ("torus", 10**6, 7, mumps), 2)],
    )


def stationary():
    ours = measure("ours.stationary", 10**6)
    peers = [
        (f"SciPy's {name}, Jacobi", "scipy_stationary", (10**6, name), 0) for name in ("bicgstab", "gcrotmk")
    ]
    peers.append(("PETSc's defaults, 2 ranks", "petsc_stationary", (10**6, ""), 2))
    compare("stationary state and diffusion, L = 1e6, σ = 1", ours, fastest(ours, "diffusion", peers))
    compare("the same", ours, measure("ours.stationary", 10**6, False) | {"name": "ours, not shuffled"})


def response():
    ours = measure("ours.response", 10**6)
    solves = {"seconds": 200 * ours["solve"], "name": "200 × our mean solve"}
    compare("response at 200 frequencies, L = 1e6", {"seconds": ours["sweep"]}, solves)
    times = f"{ours['protocol'] / ours['response']:.3g} of them"
    row(
        "best protocol, L = 1e6, σ = 1",
        f"{ours['protocol']:.3g} s",
        f"our response: {ours['response']:.3g} s",
        times,
    )
    unbounded = {"seconds": ours["protocol"], "name": "that of unit cost"}
    job = f"at depth 1: {ours['gain']:.0f} times as much, and a bound of {ours['bound']:.2f} times that"
    compare(job, {"seconds": ours["depth"]}, unbounded)
    swept = {"seconds": ours["sweep"], "name": "our response at as many"}
    compare("power spectrum at 200 frequencies, L = 1e6", {"seconds": ours["spectrum"]}, swept)


def evolution():
    for name, label, time, patience in ((1, "σ = 1", 20, 20), ("chemical_clock", "chemical clock", 2, 11)):
        arguments = (name, 10**6, time)
        ours, peers = (
            measure("ours.evolution", *arguments),
            [("expm_multiply", "scipy_evolution", arguments, 0)],
        )
        compare(
            f"evolution to t = {time}, {label}, 1e6 states", ours, fastest(ours, "largest", peers, patience)
        )
    ours, stock = (measure("ours.evolution", 1, 10**6, 20, way, ranks=2) for way in ("auto", "slepc"))
    compare("evolution on two ranks, σ = 1", ours, stock | {"name": "SLEPc's MFN"})


def passage():
    for name in (1, "chemical_clock", "disordered_lattice", "stiff_graph", "chaotic_flow"):
        ours = measure("ours.passage", name, 10**6)
        times = (f"{ours[key]:.3g} s" for key in ("seconds", "both", "stationary"))
        shares = (
            f"{ours['seconds'] / ours['stationary']:.2f} ({ours['both'] / ours['stationary']:.2f}) of that"
        )
        row(
            f"mean passage times (with variance), {name}, 1e6 states",
            f"{next(times)} ({next(times)})",
            f"stationary: {next(times)}",
            shares,
        )
        ours = measure("ours.passage", name, 10**5)
        peers = [("deeptime", "deeptime_passage", (name, 10**5, ours["target"]), 0)]
        compare("the same, 1e5 states", ours, fastest(ours, "longest", peers))


def models():
    for name in ("line", "plane", "cycle", "switches"):
        one, two = (measure("ours.reachable", name, ranks=ranks) for ranks in (0, 2))
        times = f"{one['seconds']:.3g} s, {one['bytes'] / 1e6:.0f} MB"
        shared = f"two ranks: {two['seconds']:.3g} s, {two['bytes'] / 1e6:.0f} MB"
        row(f"{name}: {one['states']} states, {one['transitions']} transitions", times, shared, "")


def small_protocol():
    ours = measure("ours.small_protocol", 1000)
    compare(
        "best protocol, 2000 transitions",
        ours,
        fastest(ours, "value", [("LAPACK", "dense_protocol", (1000,), 0)]),
    )


def two_ranks():
    for name, arguments in (("one_response", (10**6,)), ("ratio", (1, 10**6))):
        one, two = (measure(f"ours.{name}", *arguments, ranks=ranks) for ranks in (1, 2))
        compare(f"{name.replace('_', ' ')} on two ranks, L = 1e6, σ = 1", two, one | {"name": "one rank"})


def whole_job():
    _whole_job(1, 200_000, "L = 2e5, σ = 1")


def whole_lattice():
    _whole_job("torus", 10**6, "1000 × 1000 coupled rings")


def _whole_job(name, size, label):
    one, two = (measure("ours.whole_job", name, size, ranks=ranks) for ranks in (1, 2))
    compare(f"whole job on two ranks, {label}", two, one | {"name": "one rank"})
    row(
        "its memory on one rank",
        f"{one['peak'] / size:.0f} B a state",
        "",
        f"{(one['peak'] - one['idle']) / size:.0f} B above idle",
    )
    above_idle = (two["peak"] - two["idle"]) / (one["peak"] - one["idle"])
    peaks = (f"{run['peak'] / 1e6:.0f} MB" for run in (two, one))
    row(
        "largest rank of two",
        next(peaks),
        f"one rank: {next(peaks)}",
        f"{two['peak'] / one['peak']:.2f}; {above_idle:.2f} above idle",
    )


def many_ranks():
    one, many = (measure("ours.stationary_memory", 4 * 10**6, ranks=ranks)["bytes"] for ranks in (1, 16))
    job = "stationary state, L = 4e6, σ = 1: the largest of 16 ranks, above idle"
    row(job, f"{many / 1e6:.0f} MB", f"one rank: {one / 1e6:.0f} MB", f"{many / one:.3f}")


def shells():
    for name, (shell, aij) in measure("ours.shell_and_assembled", 10**6, ranks=2).items():
        compare(f"{name} on two ranks, L = 1e6", {"seconds": shell}, {"seconds": aij, "name": "PETSc's AIJ"})


def growth():
    for size in (10**5, 10**6, 10**7):
        run = measure("ours.linear_job", size)
        times = f"{run['stationary']:.3g} s and {run['response']:.3g} s"
        row(f"stationary and response, L = {size:.0e}", times, "", f"{run['bytes'] / size:.0f} B a state")


def messages():
    for name in (1, "torus"):
        for ranks in (2, 4, 8):
            run = measure("ours.messages", name, 10**6, ranks=ranks)
            label = "σ = 1" if name == 1 else name
            row(
                f"messages, {label}, {ranks} ranks",
                f"{run['entries']} entries",
                "",
                f"from {run['senders']} ranks",
            )


def lattices():
    from families import PLANE

    for name in (family.__name__ for family in PLANE):
        ours = measure("ours.family_ratio", name, 200_000)
        arguments = (name, 200_000, *ours["value"])
        peers = [
            ("SLEPc with MUMPS, 2 ranks, handed the answer", "slepc_at_the_answer", arguments, 2),
            ("ARPACK, handed the answer", "arpack_at_the_answer", arguments, 0),
        ]
        compare(f"largest ratio, {name}, 2e5 states", ours, fastest(ours, "ratio", peers, patience=2))


def small_ratio():
    from families import FAMILIES

    for size in (300, 700, 1500, 4000):
        runs = {name: measure("ours.beside_lapack", name, size) for name in FAMILIES}
        name, worst = max(runs.items(), key=lambda run: run[1]["seconds"] / run[1]["lapack"])
        job = f"largest ratio, the slowest family: {name}, {worst['states']} states"
        compare(job, worst, {"name": "LAPACK", "seconds": worst["lapack"]})


def sweeps():
    """FILES names matrices of rates in SciPy's format, with sources as rows."""
    for path in os.environ.get("FILES", "").split():
        ours, peers = measure("ours.stationary_of", path), [("Gauss–Seidel", "gauss_seidel", (path,), 0)]
        compare(f"stationary state, {os.path.basename(path)}", ours, fastest(ours, "largest", peers))


def families():
    from commands import FAMILIES, table

    for command, states, limit, names in (
        ("coherence", "2e5", 200, FAMILIES),
        ("coherence", "1e6", 400, FAMILIES),
        ("stationary", "1e6", 60, FAMILIES),
        ("analyze", "1e6", 800, ("chemical_clock", "epidemic", "gene_circuit", "two_way_graph")),
    ):
        print(f"\n{command}, {states} states\n")
        table(command, states, limit, names)


JOBS = (
    product,
    ratio,
    large_ratio,
    modes,
    few_shortcuts,
    torus,
    stationary,
    response,
    small_protocol,
    evolution,
    passage,
    models,
    two_ranks,
    whole_job,
    whole_lattice,
    many_ranks,
    shells,
    growth,
    messages,
    lattices,
    small_ratio,
    sweeps,
    families,
)


def work(function, arguments):
    from markovsync.parallel.launcher import launched_rank

    module, name = function.split(".")
    result = getattr(importlib.import_module(module), name)(*json.loads(arguments))
    if launched_rank() == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--worker"]:
        work(*sys.argv[2:])
    else:
        jobs = {job.__name__: job for job in JOBS}
        if unknown := set(sys.argv[1:]) - set(jobs):
            sys.exit(f"no job {', '.join(unknown)}; the jobs are {', '.join(jobs)}")
        row("job", "markovsync", "peer", "result")
        row(*["---"] * 4)
        for name in sys.argv[1:] or jobs:
            jobs[name]()
