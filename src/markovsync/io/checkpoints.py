"""The checkpoint format, which any number of ranks can write and read; see docs/clusters.md."""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..network import Annotations, Network, internals
from ..parallel import Blocks, Ranks
from .output import atomic_file, writing_errors
from .root_writer import opened_on_root, write_in_rank_order

FORMAT, FORMAT_VERSION = "markovsync checkpoint", 3
_READABLE = (1, 2, 3)  # They differ in what the numbers hold, which shows in their keys.
_END = b"\nend of checkpoint\n"
_ENTRY, _WORD = np.dtype("<c16"), np.dtype("<u8")
# SplitMix64's constants: Steele, Lea and Flood, OOPSLA 2014.
_GOLDEN, _MIXERS = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def write_checkpoint(path: Path, blocks: Blocks, numbers: dict[str, Any], vectors: Iterable[Array]) -> None:
    """Rank 0's numbers, and vectors that are divided as `blocks`. Collective."""
    ranks, text = blocks.ranks, json.dumps(numbers, default=_encoded)
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "crc32": zlib.crc32(text.encode())}
    with writing_errors(path), opened_on_root(ranks, partial(atomic_file, path)) as file:
        _write_once(ranks, file, f"{json.dumps(header)}\n{text}\n".encode())
        for vector in vectors:
            entries = np.ascontiguousarray(vector, _ENTRY)
            _write_once(ranks, file, _digest(blocks, entries).to_bytes(8, "little"))
            write_in_rank_order(ranks, file, [entries.tobytes()])
        _write_once(ranks, file, _END)


def read_checkpoint(path: Path, blocks: Blocks) -> tuple[dict[str, Any], Iterator[Array]]:
    """The numbers, and this rank's part of each vector, which is read when it is asked for. Collective."""
    ranks, stride = blocks.ranks, _WORD.itemsize + _ENTRY.itemsize * blocks.total
    numbers, first, size = ranks.on_root(partial(_read_numbers, path))

    def piece(offset: int, length: int) -> Array:
        with _reading(path), open(path, "rb") as file:
            file.seek(offset)
            return np.frombuffer(file.read(length), np.uint8, length)

    def vectors() -> Iterator[Array]:
        for offset in range(first, size, stride):
            stored = int(ranks.on_root(partial(piece, offset, _WORD.itemsize)).view(_WORD)[0])
            entries = _deal(blocks, piece, offset + _WORD.itemsize)
            if ranks.any(_digest(blocks, entries) != stored):
                raise _damaged(path, "a vector has changed")
            yield entries.astype(complex)

    return numbers, vectors()


def _deal(blocks: Blocks, piece: Callable[[int, int], Array], offset: int) -> Array:
    """Rank 0 reads one rank's block at a time, so the others need not see the file."""
    ranks, mine = blocks.ranks, np.empty(0, _ENTRY)
    for receiver, count in enumerate(blocks.counts.tolist()):
        with ranks.together():
            block = piece(offset, _ENTRY.itemsize * count).view(_ENTRY) if ranks.rank == 0 else None
        arrived = ranks.scatter(block, count * (np.arange(ranks.size) == receiver))
        mine = arrived if receiver == ranks.rank else mine
        offset += _ENTRY.itemsize * count
    return mine


def fingerprint(network: Network) -> str:
    """Of the labels, the transitions in their order, and all their columns. Collective."""
    own, labels = internals(network), network.labels
    if labels.dtype.kind not in "iu":
        labels = np.array([zlib.crc32(str(label).encode(errors="replace")) for label in labels.tolist()])
    digests = [_digest(own.state_blocks, labels.astype(_ENTRY))]
    for column in (own.source, own.target, *own.columns.values()):
        digests.append(_digest(own.transition_blocks, column.astype(_ENTRY)))
    return hashlib.sha256(repr((list(own.columns), digests)).encode()).hexdigest()[:32]


def model_fingerprints(network: Network, knobs: bool) -> dict[str, str]:
    """Of each part that a model has beyond its transitions, by what users call it. Collective.

    The `knobs` are optional, since a model may have to be built again for each.
    """
    own, known = internals(network), internals(network).annotations

    def digests(blocks: Blocks, columns: Mapping[str, Callable[[], Array] | None]) -> list[tuple[str, int]]:
        return [(name, _sparse_digest(blocks, of())) for name, of in sorted(columns.items()) if of]

    states, transitions, labels = own.state_blocks, own.transition_blocks, network.labels
    # `fingerprint` rounds them to floats.
    long = own.ranks.any(labels.dtype.kind in "iu" and (abs(labels.astype(float)) >= 2**53).any())
    parts: dict[str, Any] = {
        "names of states": long and digests(states, {"": lambda: labels % 2**32}),
        "species": digests(states, known.coordinates),
        "labels or rewards": digests(states, known.observables),
        "start": digests(states, {"": known.start}),
        "box": digests(states, {"": known.edge}),
        "reactions or actions": digests(transitions, known.actions),
        "pairing of reactions": known.pairing or bool(known.earlier_channels),
        "knobs": knobs and digests(transitions, known.elasticities) + digests(transitions, _turned(known)),
    }
    return {
        name: hashlib.sha256(ascii(part).encode()).hexdigest()[:16] for name, part in parts.items() if part
    }


def _turned(known: Annotations) -> dict[str, Callable[[], Array]]:
    """The rates at three settings of all knobs, near and far, which no law treats specially."""

    def rates(least: float, span: float) -> Array:
        assert known.rescaled is not None
        names = enumerate(sorted(known.elasticities), 1)
        try:
            with np.errstate(all="ignore"):
                return known.rescaled({name: least + span * (k * _GOLDEN / 2**64 % 1) for k, name in names})
        except InputError:  # outside the model's domain
            return np.empty(0)

    ranges = ((1.01, 0.04), (0.05, 0.5), (1.5, 0.45)) if known.rescaled else ()
    return {str(least): partial(rates, least, span) for least, span in ranges}


def _digest(blocks: Blocks, entries: Array) -> int:
    return _mixed(blocks.ranks, np.arange(2 * blocks.start, 2 * blocks.stop, dtype=_WORD), entries)


def _sparse_digest(blocks: Blocks, values: Array) -> int:
    """Of real values, most of which are often 0."""
    places = np.flatnonzero(values)
    entries = np.where(np.isnan(entries := values[places].astype("<f8")), np.nan, entries)
    return _mixed(blocks.ranks, (blocks.start + places).astype(_WORD), entries)


def _mixed(ranks: Ranks, places: Array, entries: Array) -> int:
    """A sum over the entries, so that it does not depend on how they are divided."""
    words = places * np.uint64(_GOLDEN) + entries.view(_WORD)
    for shift, factor in _MIXERS:
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return sum(ranks.allgather(int(words.sum()))) % 2**64


def _write_once(ranks: Ranks, file: Any, content: bytes) -> None:
    ranks.on_root(lambda: file.write(content))


def _read_numbers(path: Path) -> tuple[dict[str, Any], int, int]:
    """Also where the vectors begin and end."""
    with _reading(path), open(path, "rb") as file:
        header, text = json.loads(file.readline()), file.readline().removesuffix(b"\n")
        if header["format"] != FORMAT or header["format_version"] not in _READABLE:
            raise InputError(f"{path} is no checkpoint up to version {FORMAT_VERSION}; upgrade markovsync")
        if zlib.crc32(text) != header["crc32"]:
            raise _damaged(path, "its numbers have changed")
        first, last = file.tell(), file.seek(-len(_END), 2)
        if file.read() != _END:
            raise _damaged(path, "it is cut short")
        return json.loads(text, object_hook=_decoded), first, last


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, KeyError, TypeError):
        raise _damaged(path, "it is cut short, or of another format") from None


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Delete it, and --resume does that step again")


def _encoded(value: Any) -> Any:
    if np.iscomplexobj(value):
        return {"re": np.asarray(value).real.tolist(), "im": np.asarray(value).imag.tolist()}
    return {"re": value.tolist()} if isinstance(value, np.ndarray) else value.item()


def _decoded(fields: dict[str, Any]) -> Any:
    if "re" not in fields:
        return fields
    values = np.array(fields["re"]) + (1j * np.array(fields["im"]) if "im" in fields else 0)
    return values if values.ndim else values.item()
