"""One job at a time in an output folder, also where the file system has no locks; see docs/clusters.md.

Each job puts a hidden file of its own there, and then looks for those of others. So of two jobs that start
together, at least one sees the other.
"""

import json
import os
import random
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from platform import node
from typing import IO, Any

from ..errors import InputError
from ..parallel import Ranks
from ..progress import inform
from .output import writing_errors

_SUFFIX = ".markovsync-job"
_BEAT, _SILENCE, _LONG_DEAD = 1.0, 15.0, 600.0  # seconds
_TRIES, _PAUSE = 6, 0.1


@contextmanager
def claimed(
    ranks: Ranks, folder: Path, share: Any = None, overlap: Callable[[Any, Any], bool] = lambda *_: True
) -> Iterator[Callable[[], None]]:
    """Hold an existing folder, or refuse it. Entering is collective, and leaving is not.

    Jobs that each name a `share` may hold it together, unless those `overlap`. What this gives is
    collective, and raises InputError if another job has taken the folder over.
    """
    with ExitStack() as stack:
        with ranks.together():
            path = stack.enter_context(_claim(folder, share, overlap)) if ranks.rank == 0 else folder

        def require_held() -> None:
            if not ranks.on_root(path.exists):
                raise InputError(
                    f"cannot write to {folder}: it was removed, or another job has taken it over"
                )

        yield require_held


@contextmanager
def _claim(folder: Path, share: Any, overlap: Callable[[Any, Any], bool]) -> Iterator[Path]:
    def in_the_way(other: Any) -> bool:
        return share is None or other is None or overlap(share, other)

    for _ in range(_TRIES):
        with ExitStack() as stack:
            with writing_errors(f"to the folder {folder}"):
                own = stack.enter_context(_sign_of_life(folder, share))
                others = (folder / name for name in os.listdir(folder) if name.endswith(_SUFFIX))
                owner = next(filter(None, (_owner(p, own, in_the_way) for p in others if p != own)), None)
            if owner is None:
                yield own
                return
        time.sleep(random.SystemRandom().uniform(0, _PAUSE))  # Both may have stepped back.
    raise InputError(f"{folder} is in use by {owner}; wait until that has ended, or choose another --out")


@contextmanager
def _sign_of_life(folder: Path, share: Any) -> Iterator[Path]:
    """A file that is locked if it can be, and whose time is renewed."""
    path, ended = folder / f".{uuid.uuid4().hex[:16]}{_SUFFIX}", threading.Event()

    def beat() -> None:
        while not ended.wait(_BEAT):
            with suppress(OSError):
                os.utime(path)

    with ExitStack() as stack:
        stack.callback(_remove, path)
        file = stack.enter_context(open(path, "xb", buffering=0))
        facts = {"host": node(), "process": os.getpid(), "locked": _lock(file, own=True), "share": share}
        with suppress(OSError):  # Without its content, it keeps every job out.
            file.write(json.dumps(facts).encode())
            os.fsync(file.fileno())
        if not facts["locked"]:  # Windows could not remove it while it is open.
            file.close()
        (heart := threading.Thread(target=beat, daemon=True)).start()
        stack.callback(heart.join)
        stack.callback(ended.set)
        yield path


def _owner(path: Path, own: Path, in_the_way: Callable[[Any], bool]) -> str | None:
    """Who it is, if that job is alive and in the way. The file of one that has died is removed."""
    began, first, told = time.monotonic(), None, False
    while True:
        try:  # Opening it anew makes NFS ask the server.
            with open(path, "rb") as file:
                facts, touched, free = _facts(file), os.fstat(file.fileno()).st_mtime, _lock(file, own=False)
        except FileNotFoundError:
            return None
        first, waited = touched if first is None else first, time.monotonic() - began
        # A cluster's locks may hold on one node only, so elsewhere a free one proves nothing.
        if free and facts.get("locked") and facts.get("host") == node():
            break
        if not in_the_way(facts.get("share")):
            return None
        if (free is False and (facts or waited > _PAUSE)) or touched != first:
            return f"another job (process {facts.get('process', '?')} on {facts.get('host', '?')})"
        # Both times are the file server's, so the nodes' clocks need not agree.
        if waited > _SILENCE or own.stat().st_mtime - touched > _LONG_DEAD:
            break
        if not told and waited > 2 * _BEAT:
            inform(Ranks(), f"waiting {_SILENCE:g} s to see whether an earlier job still uses {path.parent}")
            told = True
        time.sleep(_PAUSE)
    _remove(path)
    return None


def _facts(file: IO[bytes]) -> dict[str, Any]:
    with suppress(ValueError, TypeError):
        return dict(json.loads(file.read()))
    return {}


def _lock(file: IO[bytes], own: bool) -> bool | None:
    """Whether it was free; None where there are no locks. Others only look, so the owner may wait."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX if own else fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
