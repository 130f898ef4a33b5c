"""What a job's results depend on, so that --resume takes up only its own. Collective."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..io.checkpoints import fingerprint, model_fingerprints
from ..network import Network
from .job import Results

_DRIVING = ("optimize", "shifts", "response")
_READ_BY = {
    "species": ("stationary", "power_spectrum", "first_passage"),
    "labels or rewards": ("stationary", "power_spectrum", "first_passage"),
    "start": ("stationary", "first_passage"),
    "box": ("stationary", "first_passage"),
    "pairing of reactions": ("frequency",),
    "knobs": _DRIVING,
}
"""The checkpoints whose numbers depend on each part of a model. The others follow from the transitions."""


def identity_of(arguments: argparse.Namespace, network: Network, settings: Sequence[str]) -> Results:
    """`settings` name the arguments that matter beyond their effect on the network."""
    model = model_fingerprints(network, knobs=bool(getattr(arguments, "knobs", None)))
    own = {"command": arguments.command, "network": fingerprint(network), "model": model}
    return own | {name: getattr(arguments, name) for name in settings}


def difference(identity: Results, stored: Results | None) -> str | None:
    """What the stored job has instead, as far as it has recorded that."""
    stored = {"model": identity["model"]} | (stored or {})
    for key, value in identity.items():
        if (other := stored.get(key)) != value and key != "model":
            flag = f"--{key.replace('_', '-')} {other}, not {value}"
            return f"another {key}" if key in ("command", "network") else flag
    ours, theirs = identity["model"], stored["model"]
    parts = [part for part in ours | theirs if ours.get(part) != theirs.get(part)]
    return f"a model that differs in its {' and its '.join(parts)}" if parts else None


def require_same(identity: Results, stored: Results | None, path: Path) -> None:
    if cause := difference(identity, stored):
        if cause == "another network" and "box" in identity["model"] and "model" not in (stored or {}):
            cause += ", or for another box, which --box can give"
        raise InputError(f"cannot resume: {path} is for {cause}. Leave out --resume to replace it")


def unrecorded(identity: Results, stored: Results, checkpoint: str | None = None) -> list[str]:
    """The parts of the model that a job of version 1 or 2 has not stored; or those that one stage reads."""
    parts = [] if "model" in stored else list(identity["model"])
    return [part for part in parts if checkpoint is None or Path(checkpoint).stem in _READ_BY.get(part, ())]
