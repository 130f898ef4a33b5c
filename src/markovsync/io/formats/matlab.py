"""MATLAB's .mat, through scipy.io.loadmat."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...parallel import available_memory
from ..contents import Facts, Options, Piece, choose_part
from ..source import Source
from .matrices import matrix_pieces


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a MATLAB file", "columns", "delimiter", "decimal", "encoding")
    if source.head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(
            "a MATLAB file of version 7.3 (HDF5) cannot be read; use save('name.mat', 'Q', '-v7')"
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with (folder / "input.mat").open("wb") as copy:
            copy.writelines(source.chunks())
        _convert(folder, options.part)
        names = json.loads((folder / "names.json").read_text())
        name = choose_part(names, options.part, "matrix")
        with np.load(folder / "matrix.npz") as found:
            matrix = sparse.coo_array((found["data"], (found["row"], found["col"])), tuple(found["shape"]))
    facts.notes.append(f"took the variable {name}")
    facts.first_label = 1
    return matrix_pieces(matrix, facts)


def _convert(folder: Path, part: str | None) -> None:
    """loadmat ends the whole process on some damaged files, so it gets a process of its own."""
    worker = Path(__file__).with_name("matlab_worker.py")
    command = [sys.executable, str(worker), str(folder), part or "", str(available_memory() / 2)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2][:200] or "it stopped the parser"
        raise InputError(f"damaged or oversized MATLAB file ({cause})")
