"""Whether a model's states are listed. That route is exact, so it is taken wherever it can be."""

import math

from ..network import Network
from ..reactions import Reactions, TooManyStatesError, parts_of, states_in_memory

AUTO, STATES, WEAK_NOISE, SIMULATION = ROUTES = ("auto", "states", "weak-noise", "simulation")


def too_many(model: Reactions, estimate: float, max_states: float | None) -> str:
    """Why so many states are not listed; or nothing, if they are. Collective."""
    own = parts_of(model)
    most = max_states or states_in_memory(own.engine.ranks, own.scheme, solving=True)
    if own.stateless:
        return "the model has no list of states as it stands"
    if math.isinf(estimate):
        return "a species grows without end, so no list can hold the states"
    limit = f"--max-states allows {most:.3g}" if max_states else f"the memory holds {most:.2g}"
    return f"the model has about {estimate:.2g} states, and {limit}" * (estimate > most)


def listed_if_few(model: Reactions, max_states: float | None) -> tuple[Network | None, str]:
    """The network or None, and the reason. Collective."""
    if reason := too_many(model, model.estimated_states, max_states):
        return None, reason
    try:
        network = model.network(max_states=max_states)
    except TooManyStatesError:
        return None, "the states have turned out to be too many, though their estimate was not"
    return network, f"its {network.states:,} states can be listed"
