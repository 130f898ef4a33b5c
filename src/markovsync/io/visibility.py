"""Files and folders that only some ranks can see, as on a node's own disk. All checks are collective."""

import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from platform import node

from ..errors import InputError
from ..parallel import Ranks
from .output import writing_errors

_MOST_HOSTS = 4
_SHARE = "Put it on a file system that all nodes share"


def require_on_all(ranks: Ranks, path: Path, reason: str) -> None:
    """For what every rank reads, for this `reason`. If no rank can see it, that is left to the reader."""
    if ranks.size > 1:
        _refuse(ranks, os.path.exists(path), path, f"{reason}. {_SHARE}, or copy it to this path on each")


def require_on_root(ranks: Ranks, path: Path) -> None:
    """For what rank 0 alone reads: a file, or what an earlier job left in a folder."""
    if ranks.size > 1 and not ranks.on_root(lambda: _has_content(path)):
        what = f"the files in {path}" if ranks.on_root(path.is_dir) else path
        _refuse(ranks, _has_content(path), what, f"Rank 0 reads it for all. {_SHARE}, or on rank 0's node")


def require_shared(ranks: Ranks, folder: Path, reason: str) -> None:
    """For a folder of rank 0 to which all ranks write. Another one of the same name will not do."""
    if ranks.size == 1:
        return
    probe = folder / ranks.broadcast(f".{uuid.uuid4().hex}.probe")
    with writing_errors(f"to the folder {folder}"):
        ranks.on_root(probe.touch)
    try:
        advice = f"{reason}. Choose a folder on a file system that all nodes share"
        _refuse(ranks, os.path.exists(probe), f"the folder {folder}", advice)
    finally:
        if ranks.rank == 0:
            with suppress(OSError):
                probe.unlink()


def _has_content(path: Path) -> bool:
    try:
        return bool(os.listdir(path))
    except OSError:
        return os.path.exists(path)


def _refuse(ranks: Ranks, seen: bool, what: object, advice: str) -> None:
    if not 0 < ranks.sum(int(seen)) < ranks.size:
        return
    views = list(enumerate(ranks.allgather((node(), seen))))
    blind, others = (
        _named((rank, host) for rank, (host, sees) in views if sees == kind) for kind in (False, True)
    )
    raise InputError(f"{blind} cannot see {what}, though {others} can. {advice}")


def _named(places: Iterable[tuple[int, str]]) -> str:
    """As in "ranks 2-3, 6 on node7 and rank 4 on node8"."""
    hosts: dict[str, list[int]] = {}
    for rank, host in places:
        hosts.setdefault(host, []).append(rank)
    names = [f"rank{'s' * (len(own) > 1)} {_spans(own)} on {host}" for host, own in hosts.items()]
    if len(names) > _MOST_HOSTS:
        names[_MOST_HOSTS - 1 :] = [f"ranks on {len(names) - _MOST_HOSTS + 1} more hosts"]
    return " and ".join(names)


def _spans(numbers: list[int]) -> str:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
