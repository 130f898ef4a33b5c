"""A model's job from a release that guessed other boxes, and paired reactions by their jumps alone."""

import argparse
from contextlib import suppress
from pathlib import Path

from ..engines import Engine
from ..errors import InputError
from ..io.checkpoints import fingerprint
from ..io.results import RECORD
from ..io.saved import read_result
from ..network import Network, internals
from ..progress import note, without_notes
from .network_argument import load_network


def earlier_fingerprint(network: Network) -> str:
    """The one that jobs of versions 1 and 2 have stored for it. Collective."""
    channels = internals(network).annotations.earlier_channels
    return fingerprint(network.replace(channel=channels()) if channels else network)


def in_stored_box(network: Network, arguments: argparse.Namespace, engine: Engine, folder: Path) -> Network:
    """The model in the box of the job in that folder, if this makes it that job's network. Collective."""
    given, species = arguments.box or {}, internals(network).annotations.coordinates
    if not (internals(network).annotations.rescaled and internals(network).annotations.edge):  # from a file
        return network

    def stored() -> tuple[str, dict[str, int]] | None:
        if not (folder / RECORD).exists():
            return None
        saved = read_result(folder)
        if (
            not (identity := saved.values.get("identity"))
            or "stationary" not in saved.tables
            or saved["states"] == network.states
        ):
            return None
        table = saved.table("stationary")
        return identity["network"], {name: int(table[name].max()) for name in species if name in table}

    if (found := engine.ranks.on_root(stored)) is None:
        return network
    box = {name: most for name, most in found[1].items() if arguments.grow or name not in given}
    boxed = None
    with suppress(InputError), without_notes():  # The job may be another model's.
        boxed = load_network(
            argparse.Namespace(**vars(arguments) | {"box": given | box, "grow": None}), engine
        )
    if boxed is None or found[0] not in (fingerprint(boxed), earlier_fingerprint(boxed)):
        return network
    limits = ", ".join(f"{name} ≤ {most}" for name, most in box.items())
    note(engine.ranks, f"took the box of the job in {folder} instead: {limits}")
    return boxed
