"""One run of a command: its arguments, engine, network and output folder."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any

from ..engines import Engine
from ..errors import InputError
from ..interrupts import tidy_interrupt
from ..io.claims import claimed
from ..io.output import prepare_folder, remove_files
from ..io.results import RECORD, network_facts, remove_report, result_files, write_file, write_record
from ..io.visibility import require_on_all, require_on_root
from ..network import Network, Result
from ..reactions import Reactions
from ..routes import AUTO, WEAK_NOISE
from .earlier import in_stored_box
from .network_argument import as_asked, load_network, subject_of

Results = dict[str, Any]


class Job(ExitStack):
    """Leaving its `with` block frees the folder. All methods are collective.

    A file that cannot be written stops no computation: `unsaved` tells of it when the results are printed.
    """

    def __init__(self, arguments: argparse.Namespace, engine: Engine, words: list[str]) -> None:
        super().__init__()
        self.arguments = arguments
        self.engine = engine
        self.ranks = engine.ranks
        self.folder: Path | None = None
        self.words = words
        self.salvaged: Results | None = None
        """What a job that failed has established all the same."""
        self.summary: str | None = None
        """What to print for a person, if not the plain table of the results."""
        self.untimed = copy_context().run
        """Calls a function free of the job's time limit, which begins after this."""
        self._facts: Results = {}
        self.files: dict[str, str] = {}
        """The checksums of the tables that belong to this job's record."""
        self.outdated: tuple[str, ...] = ()
        """Files of an earlier run that have to go when this one first writes."""
        self._writing = False
        self._failures: dict[str, str] = {}
        self.require_folder: Callable[[], None] = lambda: None
        """Raises InputError if the folder is no longer this job's."""

    def start(self, *files: str) -> Network:
        """Check that these files can be written to --out, and then load the network."""
        self._prepare(files)
        return self._adopted(load_network(self.arguments, self.engine))

    def start_on(self, route: Callable[[], str], *files: str) -> tuple[Network | Reactions, str]:
        """Likewise, but load what that route works on; with the reason for it."""
        self._prepare(files)
        found, reason = subject_of(self.arguments, self.engine).chosen(route())
        if isinstance(found, Network):
            return self._adopted(as_asked(found, self.arguments)), reason
        self._facts = network_facts(None)
        return found, reason

    def start_unlisted(self, *files: str) -> Reactions:
        """Likewise, for the limit of weak noise."""
        if self.arguments.route not in (AUTO, WEAK_NOISE) or self.arguments.section:
            raise InputError("a limit cycle has no other route than weak-noise, and needs no --section")
        self._prepare(files)
        self._facts = network_facts(None)
        return subject_of(self.arguments, self.engine).reactions("a limit cycle")

    def _prepare(self, files: Sequence[str]) -> None:
        matrices = [getattr(self.arguments, name, None) for name in ("cost_matrix", "constraints")]
        for matrix in filter(None, matrices):
            require_on_all(self.ranks, Path(matrix), "Every rank reads this matrix")
        if getattr(self.arguments, "out", None) is not None:
            inputs = [getattr(self.arguments, "network", None), *matrices]
            self.folder = self.claim([*files, RECORD], list(filter(None, inputs)))

    def _adopted(self, network: Network) -> Network:
        if self.folder is not None and getattr(self.arguments, "resume", False):
            network = in_stored_box(network, self.arguments, self.engine, self.folder)
        self._facts = network_facts(network)
        return network

    def claim(self, files: Sequence[str], inputs: Sequence[str], *sharing: Any) -> Path:
        """Prepare --out for these files, and keep other jobs out of it, as `claimed` does."""
        folder = prepare_folder(self.ranks, self.arguments.out, files, inputs)
        if getattr(self.arguments, "resume", False):  # before the claim puts a file there
            require_on_root(self.ranks, folder)
        self.require_folder = self.enter_context(claimed(self.ranks, folder, *sharing))
        return folder

    @property
    def unsaved(self) -> str | None:
        """Why the folder lacks some of the results, if it does."""
        return next(iter(self._failures.values()), None)

    def lacks(self, name: str, error: InputError) -> None:
        self._failures[name] = str(error)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """A block that writes this. Its failure counts until a later attempt succeeds."""
        try:
            yield
        except InputError as error:
            self.lacks(name, error)
        else:
            self._failures.pop(name, None)

    def save(self, name: str, write: Callable[[Path], None]) -> None:
        if self.folder is not None and not self._spares_the_folder:
            with tidy_interrupt(), self.attempt(name):
                self._begin_writing(self.folder)
                self.files[name] = write_file(self.ranks, self.folder / name, write)

    def keep(self, result: Result) -> None:
        """Write a result's tables, if there is a folder and they are not there yet."""
        if self.folder is not None:
            for name, write in result_files(result).items():
                if name not in self.files:
                    self.save(name, write)

    def discard(self, names: Sequence[str]) -> None:
        """Remove tables whose result no longer holds."""
        if self.folder is not None:
            self._remove(self.folder, [name for name in names if self.files.pop(name, None)])

    def finish(self, results: Results) -> Results:
        """The results with what every command reports, which also go to the folder."""
        results = self._facts | results | {"engine": self.engine.name, "ranks": self.ranks.size}
        if (folder := self.folder) is not None and not self._spares_the_folder:
            self._failures.pop(RECORD, None)
            self._remove(folder, list(self._failures))  # These would be an earlier job's.
            record = results | ({"partial": True} if self.unsaved and self._resumable else {})
            with tidy_interrupt(), self.attempt(RECORD):
                self._begin_writing(folder)
                write_record(self.ranks, folder, ["markovsync", *self.words], self.files, record)
            if RECORD in self._failures and self.files and not self._resumable:
                self._remove(folder, [RECORD])
        return results

    @property
    def _resumable(self) -> bool:
        return hasattr(self.arguments, "resume")

    @property
    def _spares_the_folder(self) -> bool:
        """If its very first file has failed, an earlier result stays whole."""
        return bool(self._failures) and not (self.files or self._resumable)

    def _remove(self, folder: Path, names: Sequence[str]) -> None:
        """What stays does no harm, since the record has no checksum for it."""
        if names:
            with suppress(InputError):
                self.require_folder()
                remove_files(self.ranks, folder, names)

    def _begin_writing(self, folder: Path) -> None:
        self.require_folder()
        if not self._writing:
            self._writing = True
            remove_report(self.ranks, folder)
            remove_files(self.ranks, folder, self.outdated)


def attributes(result: Any, *names: str) -> Results:
    return {name: getattr(result, name) for name in names}
