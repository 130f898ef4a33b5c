"""Whole commands on the families, in units of SciPy's complex CSR product for a ring of a million states.

python benchmarks/commands.py "COMMAND [FLAG ...]" STATES [FAMILY or FILE ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from families import FAMILIES, FURTHER
from measuring import header, measure, measure_anew, power, recorded, row

LABELS = {
    "chemical_clock": "chemical clock, two species",
    "epidemic": "epidemic",
    "coupled_units": "coupled three-state units",
    "queues": "two queues in a row",
    "disordered_lattice": "plane lattice with random barriers",
    "gene_circuit": "circuit of three genes",
    "chaotic_flow": "chaotic flow in three dimensions",
    "spins": "ring of spins",
    "stiff_graph": "random graph, rates over four decades",
    "two_way_graph": "random graph with reverse transitions",
    "hubs": "graph with hubs",
}
FURTHER_LABELS = {
    "exclusion": "exclusion process",
    "queue_cycle": "cycle of four queues",
    "lognormal_graph": "random graph, lognormal rates",
}
RANDOM = ("stiff_graph", "two_way_graph", "hubs")
# A plane lattice, one in space and a random graph, each with about its clock's frequency.
THREE = {"chemical_clock": 0.87, "gene_circuit": 1.3, "two_way_graph": 0.27}


@recorded
def command(words, network, states, ranks=0):
    """Its seconds, units and some of its keys; and the bytes above idle of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        made = network in FAMILIES | FURTHER
        path = Path(folder, "network.npz") if made else Path(network)
        if made:
            subprocess.run(
                [sys.executable, Path(__file__).with_name("families.py"), network, str(states), path],
                check=True,
            )
        idle = measure("ours.command", ["analyze", "shortcuts:L=6000", "--quick"], ranks=ranks)["peak"]
        unit, start = measure_anew("peers.scipy_product", 10**6)["seconds"], time.perf_counter()
        found = measure_anew(
            "ours.command", [*words.split(), str(path), "--source", "rows"], ranks=ranks, limit=7200
        )
    seconds = time.perf_counter() - start
    return found | {"seconds": seconds, "units": seconds / unit, "bytes": found["peak"] - idle}


def timing(found):
    seconds = float(f"{found['seconds']:.3g}")
    status = f", status {found['status']}" if found["status"] else ""
    return f"{seconds:,g} s ({found['units']:,.0f}){status}"


def bytes_a_state(*runs):
    return f"{max(found['bytes'] / found['states'] for found in runs):,.0f}"


def modes(found):
    if found["eigenvalues"] is None:
        return ""
    return f"{len(found['eigenvalues'])}" + " found" * (not found["are_nearest"])


def analyze():
    header("family", "all of it, 2·10⁵ states", "modes", "`--quick`, 10⁶ states", "bytes a state")
    for name, label in LABELS.items():
        whole, quick = command("analyze", name, 2e5), command("analyze --quick", name, 1e6)
        row(label, timing(whole), modes(whole), timing(quick), bytes_a_state(whole, quick))
    for name, label in FURTHER_LABELS.items():
        whole = command("analyze", name, 2e5)
        row(label, timing(whole), modes(whole), "", bytes_a_state(whole))


def largest():
    header("family", "job", "time", "modes", "bytes a state")
    jobs = [*((name, "analyze", 1e6) for name in THREE), ("chemical_clock", "analyze --quick", 1e7)]
    for name, words, states in jobs:
        found = command(words, name, states)
        row(
            LABELS[name],
            f"`{words}`, {power(states)} states",
            timing(found),
            modes(found),
            bytes_a_state(found),
        )


def searches():
    header("family", "stationary state, 10⁶ states", "largest ratio, 2·10⁵ states", "the same, 10⁶ states")
    for name, label in LABELS.items():
        large = timing(command("coherence", name, 1e6)) if name in RANDOM else ""
        row(label, timing(command("stationary", name, 1e6)), timing(command("coherence", name, 2e5)), large)


@recorded
def process_and_ranks(name):
    """One straight after the other, since the machine's speed drifts."""
    return [command.__wrapped__("analyze", name, 2e5, ranks) for ranks in (0, 2)]


def ranks():
    header("family", "one process on both cores", "two ranks", "their speed", "modes of each")
    for name in THREE:
        one, two = process_and_ranks(name)
        row(
            LABELS[name],
            f"{one['seconds']:.3g} s",
            f"{two['seconds']:.3g} s",
            f"{one['seconds'] / two['seconds']:.2f}",
            f"{modes(one)}; {modes(two)}",
        )


def rank_memory():
    header("job", "one rank", "the largest of 16", "its share")
    one, many = (command("analyze --quick", "chemical_clock", 1e6, ranks)["bytes"] for ranks in (1, 16))
    row(
        "`analyze --quick`, chemical clock of 10⁶ states",
        f"{one / 1e6:,.0f} MB",
        f"{many / 1e6:,.0f} MB",
        f"1/{one / many:.1f}",
    )


def iterations():
    header("family", "10⁵ states", "10⁶ states", "10⁷ states", "2·10⁵ states on one rank", "on 16 ranks")
    for name, omega in THREE.items():
        runs = [(10**5, 0), (10**6, 0), (10**7, 0), (200_000, 1), (200_000, 16)]
        counts = (
            ""
            if name in RANDOM and size > 10**6
            else measure("ours.iterations", name, size, omega, ranks=ranks)["products"]
            for size, ranks in runs
        )
        row(LABELS[name], *map(str, counts))


def protocol():
    header("family", "the best protocol, in solves")
    for name in ("gene_circuit", "chaotic_flow", "spins", "two_way_graph"):
        row(LABELS[name], f"{measure('ours.protocol_solves', name, 10**5)['solves']:.1f}")


if __name__ == "__main__":
    header("network", "time", "bytes a state", "method")
    for each in sys.argv[3:] or FAMILIES:
        outcome = command.__wrapped__(sys.argv[1], each, float(sys.argv[2]))
        row(Path(each).stem, timing(outcome), bytes_a_state(outcome), outcome["method"] or "")
