"""Two networks that drive each other, as one network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import EPS, Array, real_number
from ..errors import InputError
from ..network import Network, internals
from ..network.drive import LINEARISED, MEAN_CHANGE
from ..parallel import Blocks, Ranks, require_memory
from ..progress import note
from ..steady import check_box


@dataclass(frozen=True)
class Pair:
    """One chain, twice: with the windings of the first partner, and with those of the second."""

    first: Network
    second: Network


def couple(
    first: Network, second: Network, eps: float = 0.0, signals: tuple[ArrayLike, ArrayLike] | None = None
) -> Pair:
    """The chain of two networks, each driven by the other's state. Collective.

    `signals` holds, for each partner, the complex number z that it sends from each of its states.
    A transition of the other then has the rate w + ε(h z + h̄ z̄), with its own `drive` h. A partner
    without a drive feels nothing. State m·second.states + n has the partners in m and n.

    Every rank holds both partners, but only its share of their product.
    """
    if not (isinstance(first, Network) and isinstance(second, Network)):
        raise InputError("couple needs two networks")
    engine, ranks = internals(first).engine, internals(first).ranks
    eps = real_number("eps", eps)
    ranks.require_same("eps and the second network", eps, second.states, second.transitions)
    if eps and (signals is None or (first.drive is None and second.drive is None)):
        raise InputError("eps has no effect unless signals are given and at least one partner has a drive")
    if eps and any(MEAN_CHANGE in internals(partner).columns for partner in (first, second)):
        note(ranks, LINEARISED)
    if signals is not None and not (isinstance(signals, tuple | list) and len(signals) == 2):
        raise InputError("signals must be a pair: one array for the states of each partner")
    sent = [_signal(ranks, *both) for both in zip((first, second), signals or (0, 0), strict=True)]
    states = first.states * second.states
    require_memory(ranks, states, first.transitions * second.states + second.transitions * first.states)
    for partner in (first, second):  # The joint chain knows of no box.
        check_box(partner)

    mine = Blocks.even(ranks, states).indices().astype(np.int64)
    at_first, at_second = np.divmod(mine, second.states)
    shares = (
        _moves(first, mine, at_first, second.states, sent[1][at_second]),
        _moves(second, mine, at_second, 1, sent[0][at_first]),
    )
    # Sorted by source, the transitions have one order on any number of ranks.
    order = np.argsort(np.concatenate([share[0] for share in shares]), kind="stable")
    source, target, rate, swing, winding, channel = (
        np.concatenate(both)[order] for both in zip(*shares, strict=True)
    )
    of_first = order < len(shares[0][0])
    coupled_rate = rate + eps * swing
    if ranks.any((coupled_rate < -8 * EPS * rate).any()):
        falling = eps * swing < 0
        largest = -ranks.largest(-abs(rate[falling] / swing[falling]))
        raise InputError(f"eps={eps:g} makes a rate negative; |eps| may be at most {largest:.6g}")
    coupled_rate[coupled_rate < 8 * EPS * rate] = 0

    chain = Network.from_edges(source, target, coupled_rate, states=states, distributed=True, engine=engine)
    if first.channel is not None or second.channel is not None:
        chain = chain.replace(channel=channel)
    return Pair(
        chain if first.winding is None else chain.replace(winding=np.where(of_first, winding, 0)),
        chain if second.winding is None else chain.replace(winding=np.where(of_first, 0, winding)),
    )


def _signal(ranks: Ranks, sender: Network, values: ArrayLike) -> Array:
    """z for all states of `sender`, from one number, this rank's block, or the whole."""
    with ranks.together():
        try:
            signal = np.asarray(values, dtype=complex)
        except (TypeError, ValueError) as error:
            raise InputError(f"signals must hold numbers ({error})") from None
        if signal.shape not in ((), (sender.states,), sender.labels.shape) or not np.isfinite(signal).all():
            raise InputError(f"a signal needs one finite number for each of its {sender.states} states")
    if internals(sender).ranks.any(signal.shape != (sender.states,)):
        local = signal[sender.local_states] if signal.shape == (sender.states,) else signal
        signal = sender.gather(np.broadcast_to(local, sender.labels.shape))
    ranks.require_same("signals", signal)
    return signal


def _moves(partner: Network, states: Array, own: Array, stride: int, received: Array) -> tuple[Array, ...]:
    """Source, target, w, h z + h̄ z̄, winding and channel of one partner's jumps from the joint `states`."""
    absent = np.zeros(len(partner.source))
    source, target, rate, drive, winding, channel = (
        partner.gather(absent if column is None else column)
        for column in (
            partner.source,
            partner.target,
            partner.rate,
            partner.drive,
            partner.winding,
            partner.channel,
        )
    )
    degree = np.bincount(source, minlength=partner.states)
    count = degree[own]
    row = np.repeat(np.arange(len(states)), count)
    shift = np.cumsum(degree)[own] - np.cumsum(count)
    edge = np.argsort(source, kind="stable")[np.arange(len(row)) + shift[row]]
    step = (target.astype(np.int64) - source) * stride
    swing = 2 * (drive[edge] * received[row]).real
    return states[row], states[row] + step[edge], rate[edge], swing, winding[edge], channel[edge]
