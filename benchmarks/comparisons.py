"""Single computations, beside other solvers or on other numbers of ranks. Each function prints its rows.

python benchmarks/comparisons.py FILE ... compares the stationary state of SciPy's matrices, with sources as
rows, with Gauss–Seidel sweeps.
"""

import os
import sys

import numpy as np
from commands import LABELS
from measuring import header, measure, power, row


def fastest(ours, key, candidates, patience=20):
    """The best of the peers' settings. Each may take as long as the best so far, and must agree with us."""
    best, wrong = {"seconds": max(patience * ours["seconds"], 5), "stopped": True}, {}
    for name, function, arguments, ranks in candidates:
        result = measure(f"peers.{function}", *arguments, ranks=ranks, limit=best["seconds"])
        if "stopped" in result:
            continue
        if not np.isclose(result[key], ours[key], rtol=1e-5):
            wrong[name] = f"; {name} gives {result[key]:.6g} for {ours[key]:.6g} in {result['seconds']:.2g} s"
        elif result["seconds"] < best["seconds"]:
            best = result | {"name": name}
    slower = " or ".join(name for name, *_ in candidates if name not in wrong)
    return {"name": slower, "disagreement": "".join(wrong.values())} | best


def compare(job, ours, peer):
    over = "over " if "stopped" in peer else ""
    speedup = peer["seconds"] / ours["seconds"]
    row(
        job,
        f"{ours['seconds']:.3g} s",
        f"{peer['name']}: {over}{peer['seconds']:.3g} s{peer.get('disagreement', '')}",
        f"{over}{speedup:.1f}× faster" if speedup >= 1 else f"{1 / speedup:.1f}× as long",
    )


def product():
    ours, peer = measure("ours.product", 10**6), measure("peers.scipy_product", 10**6)
    compare("product, L = 10⁶, σ = 1", ours, peer | {"name": "SciPy's CSR"})
    ours_rate, rate = ours["bytes"] / ours["seconds"], measure("peers.bandwidth")["rate"]
    row(
        "its least traffic",
        f"{ours_rate / 1e9:.3g} GB/s",
        f"triad: {rate / 1e9:.3g} GB/s",
        f"{ours_rate / rate:.0%}",
    )


def ratio():
    ours = measure("ours.ratio", 1, 10**5)
    peers = [
        (f"SLEPc, basis {k}, 2 ranks", "slepc_ratio", (10**5, ours["ratio"], k), 2) for k in (32, 16, 64)
    ]
    peers += [(f"ARPACK, basis {k}", "arpack_ratio", (10**5, ours["ratio"], k), 0) for k in (20, 40)]
    compare("largest ratio, L = 10⁵, σ = 1", ours, fastest(ours, "ratio", peers))


def large_ratio():
    exact, rough = measure("ours.ratio", 1, 10**6), measure("ours.ratio", 1, 10**6, 0.01)
    products = exact["seconds"] / measure("peers.scipy_product", 10**6)["seconds"]
    row(
        "largest ratio, L = 10⁶, σ = 1",
        f"{exact['seconds']:.3g} s",
        "SciPy's CSR product",
        f"as long as {products:,.0f}",
    )
    error = abs(rough["ratio"] / exact["ratio"] - 1)
    compare(f"the same to 1% (off by {error:.2%})", rough, exact | {"name": "the exact search"})


def modes():
    ours = measure("ours.modes", 1, 10**5, 0.557)
    inner = "-eps_ncv 48 -st_ksp_type bcgs -st_ksp_rtol 1e-10 -st_pc_type bjacobi"
    peers = [("SLEPc, BiCGStab with ILU, 2 ranks", "slepc_modes", (1, 10**5, 0.557, inner), 2)]
    compare("10 modes, L = 10⁵, σ = 1", ours, fastest(ours, "farthest", peers, patience=8))


def _both(name, label, omega, peers):
    found = measure("ours.modes", name, 10**6, omega)
    peer = fastest(found, "farthest", peers)
    compare(f"10 modes, {label}", found, peer)
    compare(
        f"largest ratio, {label}", measure("ours.ratio", name, 10**6), peer | {"name": "that peer's 10 modes"}
    )


def few_shortcuts():
    peers = [("SciPy's shift-invert", "scipy_modes", (0.001, 10**6, 0.0224, 30), 0)]
    _both(0.001, "L = 10⁶, σ = 0.001", 0.0224, peers)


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
    compare("stationary state and diffusion, L = 10⁶, σ = 1", ours, fastest(ours, "diffusion", peers))
    compare("the same", ours, measure("ours.stationary", 10**6, False) | {"name": "ours, not shuffled"})


def response():
    ours = measure("ours.response", 10**6)
    solves = {"seconds": 200 * ours["solve"], "name": "200 × our mean solve"}
    compare("response at 200 frequencies, L = 10⁶", {"seconds": ours["sweep"]}, solves)
    times = f"as long as {ours['protocol'] / ours['response']:.0f}"
    row(
        "best protocol, L = 10⁶, σ = 1",
        f"{ours['protocol']:.3g} s",
        f"our response: {ours['response']:.3g} s",
        times,
    )
    unbounded = {"seconds": ours["protocol"], "name": "that of unit cost"}
    job = f"at depth 1: {ours['gain']:,.0f} times the slope, and a bound {ours['bound']:.2f} times that"
    compare(job, {"seconds": ours["depth"]}, unbounded)
    swept = {"seconds": ours["sweep"], "name": "our response at as many"}
    compare("power spectrum at 200 frequencies, L = 10⁶", {"seconds": ours["spectrum"]}, swept)


def evolution():
    for label, *arguments in (("σ = 1", 1, 10**6, 20), ("chemical clock", "chemical_clock", 200_000, 2)):
        ours = measure("ours.evolution", *arguments)
        peer = fastest(ours, "largest", [("expm_multiply", "scipy_evolution", arguments, 0)])
        compare(f"evolution to t = {arguments[2]}, {label}, {power(arguments[1])} states", ours, peer)


def passage():
    header(
        "network",
        "means at 10⁶ states",
        "with the variances",
        "both, over the stationary state",
        "10⁵ states, and deeptime",
    )
    for name in (1, "chemical_clock", "disordered_lattice", "stiff_graph", "chaotic_flow"):
        large, ours = measure("ours.passage", name, 10**6), measure("ours.passage", name, 10**5)
        peer = fastest(ours, "longest", [("deeptime", "deeptime_passage", (name, 10**5, ours["target"]), 0)])
        times = [large[key] for key in ("seconds", "both")]
        row(
            LABELS.get(name, "ring with shortcuts, σ = 1"),
            *(f"{seconds:.2g} s" for seconds in times),
            " and ".join(f"{seconds / large['stationary']:.2g}×" for seconds in times),
            f"{ours['seconds']:.2g} s against {'over ' * ('stopped' in peer)}{peer['seconds']:.2g} s",
        )


def models():
    header("model", "transitions", "one process", "two ranks, and the memory of each")
    for name, label in {
        "line": "one species",
        "plane": "two species",
        "cycle": "a cycle of four species with a conserved total",
        "switches": "20 switches, as 40 species",
    }.items():
        runs = [measure("ours.reachable", name, ranks=ranks) for ranks in (0, 2)]
        costs = (f"{run['seconds']:.2g} s, {run['bytes'] / 1e6:,.0f} MB" for run in runs)
        row(label, f"{runs[0]['transitions']:,}", *costs)


def small_protocol():
    ours = measure("ours.small_protocol", 1000)
    compare(
        "best protocol, 2000 transitions",
        ours,
        fastest(ours, "value", [("LAPACK", "dense_protocol", (1000,), 0)]),
    )


def parts_on_ranks():
    header("job", "two ranks", "compared with", "result")
    for label, name, arguments in (
        ("product", "product", (10**6,)),
        ("response at one frequency, the best of three", "one_response", (10**6,)),
        ("largest ratio", "ratio", (1, 10**6)),
    ):
        one, two = (measure(f"ours.{name}", *arguments, ranks=ranks) for ranks in (1, 2))
        compare(label, two, one | {"name": "one rank"})
    for name, (shell, aij) in measure("ours.shell_and_assembled", 10**6, ranks=2).items():
        compare(
            name, {"seconds": shell}, {"seconds": aij, "name": "PETSc's AIJ, with block ILU for the solve"}
        )
    ours, stock = (measure("ours.evolution", 1, 10**6, 20, way, ranks=2) for way in ("auto", "slepc"))
    compare("evolution to t = 20", ours, stock | {"name": "SLEPc's MFN"})


def growth():
    header("L", "peak above the idle process", "stationary state, frequency and diffusion", "first response")
    for size in (10**5, 10**6, 10**7):
        run = measure("ours.linear_job", size)
        row(
            power(size),
            f"{run['bytes'] / size:,.0f} B a state",
            f"{run['stationary']:.2g} s",
            f"{run['response']:.2g} s",
        )


def messages():
    header(
        "ranks",
        "shortcuts, σ = 1",
        "for each own state",
        "from ranks",
        "1000 × 1000 coupled rings",
        "from ranks",
    )
    for ranks in (2, 4, 8, 16, 32):
        graph, torus = (measure("ours.messages", name, 10**6, ranks=ranks) for name in (1, "torus"))
        cells = (
            graph["entries"],
            round(graph["entries"] * ranks / 10**6, 2),
            graph["senders"],
            torus["entries"],
            torus["senders"],
        )
        row(str(ranks), *(f"{cell:,}" for cell in cells))


def lattices():
    from families import PLANE

    for name in (family.__name__ for family in PLANE):
        ours = measure("ours.family_ratio", name, 200_000)
        arguments = (name, 200_000, *ours["value"])
        peers = [
            ("SLEPc with MUMPS, 2 ranks", "slepc_at_the_answer", arguments, 2),
            ("ARPACK's shift-invert", "arpack_at_the_answer", arguments, 0),
        ]
        compare(
            f"largest ratio, {LABELS[name]}, 2·10⁵ states", ours, fastest(ours, "ratio", peers, patience=2)
        )


def small_ratio():
    from families import FAMILIES

    for size in (300, 700, 1500, 3000):
        runs = {name: measure("ours.beside_lapack", name, size) for name in FAMILIES}
        name, worst = max(runs.items(), key=lambda run: run[1]["seconds"] / run[1]["lapack"])
        job = f"largest ratio, the slowest family: {LABELS[name]}, {worst['states']} states"
        compare(job, worst, {"name": "LAPACK", "seconds": worst["lapack"]})


def peers():
    header("job", "markovsync", "compared with", "result")
    for rows in (ratio, large_ratio, modes, few_shortcuts, torus, lattices, small_ratio):
        rows()
    for rows in (stationary, response, small_protocol, evolution, product):
        rows()


if __name__ == "__main__":
    header("job", "markovsync", "compared with", "result")
    for path in sys.argv[1:]:
        found, sweeps = measure("ours.stationary_of", path), [("Gauss–Seidel", "gauss_seidel", (path,), 0)]
        compare(f"stationary state, {os.path.basename(path)}", found, fastest(found, "largest", sweeps))
