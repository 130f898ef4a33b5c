"""Our binary form: an uncompressed .npz, in which each rank finds and reads its own share.

scipy.sparse.load_npz opens it as the matrix of rates, with the sources in rows.
"""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Network, internals
from ...parallel import Blocks, Ranks, require_memory
from ..assembly import narrowed, network_of
from ..contents import Options, is_value, parser_errors, require_version
from ..labels import label_array
from ..output import PathLike, atomic_file, writing_errors
from ..root_writer import opened_on_root, write_in_rank_order
from ..source import CHUNK_BYTES
from ..text.batch import require_valid
from ..visibility import require_on_all
from . import stored
from .column_names import VERSION_COLUMN
from .numpy_files import array_header, load_array

MARK = f"{VERSION_COLUMN}.npy"
_RATES = "data"


def write(network: Network, path: PathLike) -> None:
    """Collective."""
    ranks = internals(network).ranks
    whole = {
        VERSION_COLUMN: stored.version(network),
        "format": b"coo",
        "shape": (network.states, network.states),
    }
    shares = {"row": network.source, "col": network.target}
    shares |= {
        _RATES if name == "rate" else name: values for name, values in stored.real_columns(network).items()
    }
    shares |= _label_members(network)

    @contextmanager
    def opener() -> Iterator[zipfile.ZipFile]:
        with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, value in whole.items():
                with _new_member(archive, name) as member:
                    np.lib.format.write_array(member, np.array(value))
            yield archive

    with writing_errors(path), opened_on_root(ranks, opener) as archive:
        for name, share in shares.items():
            _write_shares(ranks, archive, name, share)


def _new_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # With no date in it, the same network gives the same bytes.
    return archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True)


def _write_shares(ranks: Ranks, archive: Any, name: str, share: Array) -> None:
    header = {"descr": share.dtype.str, "fortran_order": False, "shape": (int(ranks.sum(len(share))),)}
    with opened_on_root(ranks, lambda: _new_member(archive, name)) as member:
        ranks.on_root(lambda: np.lib.format.write_array_header_1_0(member, header))
        write_in_rank_order(
            ranks, member, (share[k : k + CHUNK_BYTES].tobytes() for k in range(0, len(share), CHUNK_BYTES))
        )


def _label_members(network: Network) -> dict[str, Array]:
    if not internals(network).ranks.any(network.labels.dtype.kind != "i"):
        return {"labels": network.labels.astype(np.int64)}
    lines = [stored.encoded_label(label) + "\n" for label in network.labels.tolist()]
    text = np.frombuffer("".join(lines).encode(), np.uint8)
    ends = Blocks.of_sizes(internals(network).ranks, len(text)).start + np.cumsum(
        list(map(len, lines)), dtype=np.int64
    )
    return {"label_text": text, "label_ends": ends}


@dataclass(frozen=True)
class _Vector:
    """Where a member's entries lie in the file."""

    offset: int
    dtype: np.dtype
    length: int

    def read(self, file: IO[bytes], part: slice) -> Array:
        if not 0 <= part.start <= part.stop <= self.length:
            raise ValueError("an array is too short")
        file.seek(self.offset + part.start * self.dtype.itemsize)
        count = part.stop - part.start
        return np.frombuffer(file.read(count * self.dtype.itemsize), self.dtype, count)


def read(engine: Engine, path: Path, options: Options, notes: list[str]) -> Network:
    """Collective: every rank opens the file."""
    ranks = engine.ranks
    options.refuse(
        "a network written by markovsync", "columns", "part", "delimiter", "decimal", "encoding", "lag"
    )
    if options.counts:
        raise InputError("--counts does not apply, since this is a network written by markovsync")
    if options.source != "rows":
        options.refuse("a network written by markovsync, with its sources in rows", "source")
    require_on_all(ranks, path, "Every rank reads its own share of such a file")
    states, vectors = ranks.on_root(lambda: _contents(path))
    require_memory(ranks, states, vectors["row"].length)
    mine = Blocks.even(ranks, vectors["row"].length).mine
    with ranks.together(), path.open("rb") as file, parser_errors("network file"):
        _verify_checksums(file, ranks)
        ends = np.column_stack([vectors[side].read(file, mine) for side in ("row", "col")])
        values = {name: vector.read(file, mine) for name, vector in vectors.items() if is_value(name)}
        labels = _read_labels(file, vectors, Blocks.even(ranks, states).mine)
        if ends.size and not 0 <= ends.min() <= ends.max() < states:
            raise ValueError("a transition joins a state that does not exist")
        require_valid(values, lambda row: f"transition {mine.start + row}")
    if options.undirected:
        values["mutual"] = np.ones(len(ends), bool)
    return network_of(engine, labels if "labels" in vectors else narrowed(ranks, labels), ends, values, notes)


def _contents(path: Path) -> tuple[int, dict[str, _Vector]]:
    """The number of states, and the place of each vector."""
    with parser_errors("network file"), path.open("rb") as file, zipfile.ZipFile(file) as archive:
        require_version(load_array(archive, MARK).item(), stored.NEWEST_VERSION, "network file")
        states = int(load_array(archive, "shape.npy")[0])
        vectors = {}
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) in (VERSION_COLUMN, "format", "shape"):
                continue
            if member.compress_type != zipfile.ZIP_STORED or member.file_size > path.stat().st_size:
                raise InputError(
                    "this network file was packed again, or cut short; it must stay as markovsync wrote it"
                )
            archive.open(member).close()  # Checks the member's own header against the directory.
            file.seek(member.header_offset + 26)
            start = file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
            shape, _, dtype = array_header(file)
            whole = file.tell() + dtype.itemsize * shape[0] == start + member.file_size
            name = "rate" if name == _RATES else name
            if not whole or dtype.kind not in ("f" if is_value(name) else "iu"):
                raise ValueError(f"{name} is not as markovsync writes it")
            vectors[name] = _Vector(file.tell(), dtype, shape[0])
        lengths = {vectors[name].length for name in ("row", "col", "rate", *filter(is_value, vectors))}
        if len(lengths) > 1 or vectors["labels" if "labels" in vectors else "label_ends"].length != states:
            raise ValueError("its arrays differ in length")
    return states, vectors


def _verify_checksums(file: IO[bytes], ranks: Ranks) -> None:
    """zipfile checks a member when it reaches its end. The ranks take turns."""
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist()[ranks.rank :: ranks.size]:
            with archive.open(member) as stream:
                while stream.read(CHUNK_BYTES):
                    pass


def _read_labels(file: IO[bytes], vectors: dict[str, _Vector], mine: slice) -> Array:
    if "labels" in vectors:
        return vectors["labels"].read(file, mine).astype(np.int64)
    start, stop = (
        int(vectors["label_ends"].read(file, slice(k - 1, k))[0]) if k else 0 for k in (mine.start, mine.stop)
    )
    lines = vectors["label_text"].read(file, slice(start, stop)).tobytes().decode().splitlines()
    if len(lines) != mine.stop - mine.start:
        raise ValueError("its labels do not match its states")
    return label_array(list(map(stored.decoded_label, lines)))
