"""Writing the edge table. It is read like any other edge list."""

import numpy as np

from ...errors import InputError
from ...network import Network, internals
from ...parallel import Gather
from ...progress import note
from .. import limits
from ..contents import shown
from ..labels import label_array
from ..output import PathLike
from ..root_writer import write_text
from ..tables import formatted_rows, text_cell
from . import stored
from .column_names import VERSION_COLUMN


def write(network: Network, path: PathLike, delimiter: str = ",") -> None:
    """Collective."""
    ranks, labels = internals(network).ranks, network.labels
    ends = Gather(internals(network).state_blocks, np.concatenate([network.source, network.target]))
    if ranks.any(labels.dtype.kind != "i"):
        labels = label_array(list(map(str, labels.tolist())))
        with ranks.together():
            for label in labels:
                if "\0" in label or "\r" in label or label.count("\n") >= limits.QUOTED_LINES // 2:
                    raise InputError(
                        f"the label {shown(label)} would not survive in a table; write .npz instead"
                    )
    if isolated := ranks.sum(np.count_nonzero(ends.add(np.ones(2 * len(network.source))) == 0)):
        note(
            ranks,
            f"{path} leaves out the states without any transition ({isolated}); .npz and .mtx keep them",
        )
    source, target = np.split(ends.take(labels), 2)
    version = np.full(len(source), stored.version(network), np.int8)
    table = {"source": source, "target": target, **stored.real_columns(network), VERSION_COLUMN: version}
    header = delimiter.join(map(text_cell, table)) + "\n"
    write_text(ranks, path, header, formatted_rows(list(table.values()), delimiter))
