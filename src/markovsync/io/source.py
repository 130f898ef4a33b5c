"""The bytes of a file, decompressed as they are read."""

import bz2
import gzip
import lzma
import re
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from . import limits
from .contents import parser_errors

CHUNK_BYTES = 1 << 22
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}


class Source:
    """An open file. `head` is its first chunk, and `suffix` its suffix apart from that of compression."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._stack, self.path = stack, path
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            raise InputError("this is a folder, not a file" if stat.S_ISDIR(mode) else "this is not a file")
        self._file: IO[bytes] = stack.enter_context(path.open("rb"))
        if stat.S_ISFIFO(mode):
            pipe, self._file = self._file, self._scratch()
            shutil.copyfileobj(pipe, self._file)
        self._size = self._file.seek(0, 2)
        self._file.seek(0)
        magic = self._file.read(10)
        self._decompress = next((use for mark, use in _DECOMPRESSORS.items() if re.match(mark, magic)), None)
        self.in_place = self._decompress is None and stat.S_ISREG(mode)
        self.suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
        self.head = next(self.chunks(), b"")

    def chunks(self) -> Iterator[bytes]:
        """The whole content, from its start."""
        self._file.seek(0)
        stream = self._decompress(self._file) if self._decompress else self._file
        total = 0
        while True:
            with parser_errors("compressed file" if self._decompress else "file"):
                chunk = stream.read(CHUNK_BYTES)
            if not chunk:
                return
            total += len(chunk)
            limits.require_modest_expansion(self._size, total)
            yield chunk

    def text(self) -> str:
        """The whole content, of a file that is small."""
        content = b"".join(self.chunks())
        try:
            return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:  # Only names and remarks are not ASCII.
            return content.decode("latin-1")

    def seekable(self) -> IO[bytes]:
        """The content as a real file, at its start."""
        if self._decompress:
            plain = self._scratch()
            plain.writelines(self.chunks())
            self._file, self._decompress, self._size = plain, None, plain.tell()
        self._file.seek(0)
        return self._file

    def archive(self) -> zipfile.ZipFile:
        with parser_errors("zip archive"):
            archive = zipfile.ZipFile(self.seekable())
        limits.require_modest_expansion(self._size, sum(member.file_size for member in archive.infolist()))
        return archive

    def _scratch(self) -> IO[bytes]:
        return self._stack.enter_context(tempfile.TemporaryFile())


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    with ExitStack() as stack:
        yield Source(path, stack)
