"""The memory of a job: how much it may take, and how the process holds it."""

import ctypes
import math
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from platform import libc_ver, node

from ..errors import InputError
from .ranks import Ranks

# The least that building a network and its generator takes.
_BYTES_PER_STATE = 60
_BYTES_PER_TRANSITION = 80
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_M_ARENA_MAX = -8  # as in malloc.h


def share_one_heap() -> None:
    """Glibc gives each thread its own, so what an LU's threads have freed would serve nothing else.

    That is a tenth of the peak on a plane lattice. It holds for the whole process, so only the command asks.
    """
    if libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def available_memory() -> float:
    """The bytes that this process could take if it were alone."""
    return min(_limits().values(), default=math.inf)


def memory_share(ranks: Ranks) -> float:
    """The bytes that every rank can take at once. Collective."""
    return _tightest(ranks)[0]


def require_memory(ranks: Ranks, states: float, transitions: float) -> None:
    """Raise InputError unless each rank can hold its share of such a network. Collective."""
    needed = (_BYTES_PER_STATE * states + _BYTES_PER_TRANSITION * transitions) / ranks.size
    available, limit = _tightest(ranks)
    if needed > available:
        raise InputError(
            f"{states:.3g} states and {transitions:.3g} transitions need at least {needed / 1e9:.3g} GB "
            f"on each rank, but {limit} leaves {available / 1e9:.3g} GB of memory for each; "
            "raise that limit, or use more nodes"
        )


def _tightest(ranks: Ranks) -> tuple[float, str]:
    """Each limit is divided among the ranks that it covers."""
    limits = [limit for own in ranks.allgather(_limits()) for limit in own.items()]
    sharing = Counter(key for key, _ in limits)
    return min(((size / sharing[key], key[0]) for key, size in limits), default=(math.inf, ""))


def _limits() -> dict[tuple[str, str], float]:
    """In bytes, by each one's name and by what it covers."""
    limits = {(f"the control group {group}", node()): size for group, size in _group_limits().items()}
    with suppress(AttributeError, ValueError, OSError):
        limits["the machine", node()] = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ImportError):
        import resource

        for name, kind in (("ulimit -v", resource.RLIMIT_AS), ("ulimit -d", resource.RLIMIT_DATA)):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits[name, f"{node()} {os.getpid()}"] = size
    return limits


def _group_limits() -> dict[str, float]:
    """Of this process's control group and of all that enclose it, as a container and Slurm nest them."""
    limits = {}
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            mount, name = (
                (_GROUPS / controllers, "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
            )
            for group in (Path(own), *Path(own).parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits[str(group)] = float((mount / group.relative_to("/") / name).read_text())
    return limits
