"""The note that the mode of the largest ratio lives on one short cycle."""

from contextlib import suppress

from ...errors import SolverError
from ...progress import note
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import Eigenpair, participation

_FEW_STATES, _SMALL_SHARE = 100, 0.02  # of a mode; and its share of the states that p occupies


def note_if_local(policy: Policy, pair: Eigenpair) -> None:
    """A short cycle in a huge network can ring more clearly than the whole does."""
    ranks, states = policy.generator.ranks, policy.generator.states
    if (width := participation(ranks, pair.vector)) > min(_FEW_STATES, _SMALL_SHARE * states):
        return
    with suppress(SolverError):
        if width < _SMALL_SHARE * participation(ranks, zero_mode(policy).p):
            note(
                ranks,
                f"the largest ratio belongs to one short cycle: its mode lives on about {width:.0f} of the "
                f"{states} states. For a wider mode, see the `participation` of modes = "
                "coherent_modes(network, 5), and take section_from_mode(modes, index)",
            )
