"""The checkpoints and the record of a long job in its folder, so that --resume can go on from there."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..arrays import Array
from ..errors import ConvergenceError, InputError, TimeLimitError
from ..io.checkpoints import read_checkpoint, write_checkpoint
from ..io.output import remove_files
from ..io.results import RECORD
from ..io.saved import SavedResult, intact_files, read_result
from ..network import Network, internals
from ..parallel import Blocks
from ..progress import inform, note, watch_for_stop
from ..spectrum import saving_searches
from .earlier import earlier_fingerprint
from .identity import difference, identity_of, require_same, unrecorded
from .job import Job, Results
from .options import not_negative
from .stages import STAGES

_SEARCH = "search.checkpoint"
CHECKPOINTS = (_SEARCH, *(stage.checkpoint for stage in STAGES))


def add_resume_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="go on from what an earlier run left in --out")
    parser.add_argument(
        "--checkpoint-every",
        type=not_negative,
        default=300.0,
        metavar="SECONDS",
        help="how often a search for modes is saved in --out (300)",
    )


class Steps:
    """Without a folder, nothing is kept. Collective.

    Attributes:
        stored: the checkpoints that the runs before this one have left.
        so_far: the numbers in their record.
        finished: whether those runs have left nothing to do.
    """

    def __init__(self, job: Job, network: Network, settings: Sequence[str], outdated: Sequence[str]) -> None:
        """`settings` name the arguments that the results depend on, and `outdated` the files they replace."""
        self._job, self._states, arguments = job, internals(network).state_blocks, job.arguments
        self.seconds, self.finished = arguments.checkpoint_every, False
        self.stored: list[str] = []
        self._search_is_new = False
        self.so_far: Results = {}
        self._identity: Results = {}
        if job.folder is None:
            if arguments.resume:
                raise InputError("--resume needs the --out of the run that it is to resume")
            return
        self._identity = identity_of(arguments, network, settings)
        job.outdated = (*outdated, RECORD, *CHECKPOINTS)
        if arguments.resume:
            self._resume(job.folder, network)

    @contextmanager
    def running(self) -> Iterator[None]:
        """In this block searches save themselves, and SIGTERM ends a solver as the time limit does."""
        if self._job.folder is None:
            yield
            return
        with watch_for_stop(), saving_searches(self):
            yield

    def salvage(self, results: Results, error: ConvergenceError) -> Results:
        """Record what a job that ends early has found, and have that printed with the error."""
        self._job.salvaged = self._job.finish(self.marked(results | {"error": str(error)}, True))
        if self._job.folder is not None and isinstance(error, TimeLimitError):
            inform(self._job.ranks, f"--resume goes on from what is in {self._job.folder}")
        return self._job.salvaged

    def marked(self, results: Results, partial: bool) -> Results:
        return results | {"partial": partial} | ({"identity": self._identity} if self._identity else {})

    def stored_results(self) -> Results:
        """Those of a job that was `finished`. Its folder stays as it is."""
        inform(self._job.ranks, f"the job in {self._job.folder} is finished; these are its results")
        self._job.folder = None
        return self.so_far

    def close(self) -> None:
        """The job is done, and its record is written."""
        if self._job.folder is not None:
            remove_files(self._job.ranks, self._job.folder, CHECKPOINTS)

    def save(self, numbers: Results, vectors: Iterable[Array]) -> None:
        """As the store of the searches."""
        self._search_is_new |= self.write(_SEARCH, self._states, numbers, vectors)

    def load(self) -> tuple[Results, Iterator[Array]] | None:
        if not self._search_is_new:
            if _SEARCH not in self.stored:
                return None
            inform(self._job.ranks, f"resuming from {_SEARCH}")
        return self.read(_SEARCH, self._states)

    def write(self, name: str, blocks: Blocks, numbers: Results, vectors: Iterable[Array]) -> bool:
        """Says whether it could: a job that cannot save its state can still finish."""
        job = self._job
        assert job.folder is not None
        try:
            job.require_folder()
            write_checkpoint(job.folder / name, blocks, numbers | {"identity": self._identity}, vectors)
        except InputError as error:
            note(job.ranks, f"going on without a checkpoint: {error}")
            return False
        job.outdated = tuple(other for other in job.outdated if other != name)
        return True

    def read(self, name: str, blocks: Blocks) -> tuple[Results, Iterator[Array]]:
        assert self._job.folder is not None
        return read_checkpoint(self._job.folder / name, blocks)

    def _resume(self, folder: Path, network: Network) -> None:
        job, ranks, identity = self._job, self._job.ranks, self._identity
        earlier = earlier_fingerprint(network)

        def renewed(stored: Results | None) -> Results | None:
            same = stored and "model" not in stored and stored.get("network") == earlier
            return stored | {"network": identity["network"]} if stored and same else stored

        found = ranks.on_root(lambda: [name for name in CHECKPOINTS if (folder / name).exists()])
        theirs = {name: self.read(name, self._states)[0]["identity"] for name in found}
        for name, stored in theirs.items():
            require_same(identity, renewed(stored), folder / name)
        self.stored = [name for name in found if self._is_trusted(theirs[name], name)]
        job.outdated = tuple(name for name in job.outdated if name not in self.stored)
        saved: SavedResult | None = ranks.on_root(
            lambda: read_result(folder) if (folder / RECORD).exists() else None
        )
        # A search is saved before it has a record, so an older result may still lie beside it.
        if saved is None or (found and difference(identity, renewed(saved.values.get("identity")))):
            return
        require_same(identity, renewed(saved.values.get("identity")), folder / RECORD)
        if not self._is_trusted(saved["identity"], None):
            return
        self.so_far = {key: value for key, value in saved.values.items() if key != "error"}
        job.files, whole = ranks.on_root(lambda: intact_files(saved))
        job.outdated = tuple(name for name in job.outdated if name not in (*job.files, RECORD))
        self.finished = whole and not (saved["partial"] or found)

    def _is_trusted(self, stored: Results, checkpoint: str | None) -> bool:
        """None stands for the record and the tables."""
        if parts := unrecorded(self._identity, stored, checkpoint):
            note(
                self._job.ranks,
                f"{checkpoint or RECORD} is from a release that did not record the model's "
                f"{', '.join(parts)}, so what it holds is made again",
            )
        return not parts
