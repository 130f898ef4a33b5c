"""Does a directed graph hide a cycle of groups, and which node belongs to which?

Four groups link mostly to the next one, and a random walker goes round them. The phases of the
clock's mode recover the groups and their order from the links alone.
"""

import networkx as nx
import numpy as np

import markovsync as ms

GROUPS, SIZE = 4, 30
density = 0.02 + 0.3 * np.roll(np.eye(GROUPS), 1, axis=1)
graph = nx.stochastic_block_model([SIZE] * GROUPS, density, directed=True, seed=1)
# The walker leaves every node at the rate 1. Without a "rate" or "weight", every edge would have that rate.
nx.set_edge_attributes(graph, {edge: 1 / graph.out_degree(edge[0]) for edge in graph.edges}, "rate")

network = ms.Network.from_networkx(graph).largest_component()
mode = ms.clock_mode(network)
clock = ms.Oscillator(network, ms.section_from_mode(mode))
print(f"ratio {mode.ratio:.3f}; one round takes {clock.period:.2f} steps")

mode.to_networkx(graph)  # each node gains "phase" and "amplitude"
phase = np.array([graph.nodes[node]["phase"] for node in graph])
found = np.round((phase - phase[0]) * GROUPS / (2 * np.pi)).astype(int) % GROUPS
planted = np.array([graph.nodes[node]["block"] for node in graph])
print(f"{(found == planted).sum()} of {len(graph)} nodes are put in the group that they were planted in")

# The checks: the planted groups, and all eigenvalues of networkx's own matrix.
assert (found == planted).mean() > 0.95
eigenvalues = np.linalg.eigvals(nx.to_numpy_array(graph, weight="rate")) - 1
eigenvalues = eigenvalues[abs(eigenvalues) > 1e-9]
np.testing.assert_allclose(mode.ratio, abs(eigenvalues.imag / eigenvalues.real).max(), rtol=1e-9)
