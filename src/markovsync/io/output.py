"""Files that appear whole or not at all, and never in place of the input."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..parallel import Ranks

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {path!r}")
    return Path(os.path.expanduser(path))


@contextmanager
def writing_errors(path: PathLike) -> Iterator[None]:
    """Report a full disk, a missing folder and the like as InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A binary file that takes the name `path` only if the block succeeds. Not collective."""
    with writing_errors(path):
        final = Path(os.path.realpath(as_path(path)))
        _require_replaceable(final)
        partial = final.with_name(f".{uuid.uuid4().hex[:16]}.partial")
        try:
            with _growing(partial) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                partial.chmod(final.stat().st_mode & 0o777)
            os.replace(partial, final)
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def _growing(path: Path) -> Iterator[IO[bytes]]:
    """A new file. Where the system can, it gets its name only at the end, so that SIGKILL leaves nothing."""
    try:
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (AttributeError, OSError):
        with open(path, "xb") as named:
            yield named
        return
    with open(descriptor, "w+b") as file:
        yield file
        try:  # Given a folder's descriptor, Python calls linkat, which follows the link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            with open(path, "xb") as copy:
                file.seek(0)
                shutil.copyfileobj(file, copy)
                copy.flush()
                os.fsync(copy.fileno())


def remove_files(ranks: Ranks, folder: Path, names: Sequence[str]) -> None:
    """Those that exist. Collective."""

    def unlink() -> None:
        for name in names:
            with writing_errors(folder / name):
                (folder / name).unlink(missing_ok=True)

    ranks.on_root(unlink)


def prepare_folder(ranks: Ranks, folder: PathLike, names: Sequence[str], inputs: Sequence[PathLike]) -> Path:
    """Create `folder`, and check that `names` can be written there without loss of an input. Collective."""
    path = as_path(folder)

    def prepare() -> None:
        with writing_errors(f"to the folder {path}"):
            if path.exists() and not path.is_dir():
                raise InputError(f"cannot write to the folder {path}: a file has that name")
            path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=path, buffering=0) as probe:
                probe.write(b"\0")
            for output in (path / name for name in names):
                _require_replaceable(output)
                for given in map(as_path, inputs):
                    if output.exists() and given.exists() and output.samefile(given):
                        raise InputError(f"{output} would overwrite the input {given}; write somewhere else")

    ranks.on_root(prepare)
    return path


def _require_replaceable(path: Path) -> None:
    # A rename would replace a device or a pipe, not write to it.
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it exists, and is not an ordinary file")
