"""Writing a network."""

import numpy as np

from ..arrays import one_of
from ..errors import InputError
from ..network import Network, internals
from ..steady import check_box
from .contents import shown
from .formats import binary, edge_table, matrix_market
from .labels import label_array, text_owners
from .output import PathLike, as_path
from .root_writer import COMPRESSORS

WRITTEN_FORMATS = ("edges", "mtx", "npz")
_FORMAT_OF_SUFFIX = {".csv": "edges", ".tsv": "edges", ".mtx": "mtx", ".npz": "npz"}


def write(network: Network, path: PathLike, *, format: str | None = None) -> None:
    """Write a network so that `read` gives it back. The file appears whole or not at all. Collective.

    Args:
        format: "edges" (the edge table; .csv, .tsv), "mtx" (Matrix Market) or "npz" (binary, which ranks
            read in parallel). By default the suffix decides. After .gz, .bz2 or .xz, text is compressed.
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network and then a path, not {type(network).__name__}")
    format, suffix = written_format(path, format)
    _require_distinct_texts(network)
    check_box(network)  # The file knows of no box, so whoever reads it cannot be told.
    if format == "edges":
        edge_table.write(network, path, "\t" if suffix == ".tsv" else ",")
    else:
        (matrix_market if format == "mtx" else binary).write(network, path)


def written_format(path: PathLike, format: str | None) -> tuple[str, str]:
    """The format to write, and the suffix apart from that of compression."""
    file = as_path(path)
    compressed = file.suffix.lower() in COMPRESSORS
    suffix = (file.with_suffix("") if compressed else file).suffix.lower()
    if format is None and suffix not in _FORMAT_OF_SUFFIX:
        raise InputError(
            f"cannot tell the format of {path}: end it in {', '.join(_FORMAT_OF_SUFFIX)}, or name the format"
        )
    format = one_of("format", format or _FORMAT_OF_SUFFIX[suffix], WRITTEN_FORMATS)
    if compressed and format == "npz":
        raise InputError(f"cannot write {path}: the binary form stays uncompressed, for reading in parallel")
    return format, suffix


def _require_distinct_texts(network: Network) -> None:
    """The states 1 and "1" would merge when read."""
    ranks = internals(network).ranks
    if not ranks.any(network.labels.dtype.kind != "i"):
        return
    texts = label_array(list(map(str, network.labels.tolist())))
    owners = text_owners(ranks, texts)
    owned = ranks.exchange(texts[np.argsort(owners)], np.bincount(owners, minlength=ranks.size))
    with ranks.together():
        seen = set()
        for text in owned:
            if text in seen:
                raise InputError(f"two states would both be written as {shown(text)}; give them other labels")
            seen.add(text)
