"""One run of a command: its arguments, engine, network and output folder."""

import argparse
from collections.abc import Callable, Sequence
from contextvars import copy_context
from pathlib import Path
from typing import Any

from ..engines import Engine
from ..interrupts import tidy_interrupt
from ..io.output import prepare_folder, remove_files
from ..io.results import RECORD, network_facts, remove_report, result_files, write_file, write_record
from ..io.visibility import require_on_all, require_on_root
from ..network import Network, Result
from .network_argument import load_network

Results = dict[str, Any]


class Job:
    def __init__(self, arguments: argparse.Namespace, engine: Engine, words: list[str]) -> None:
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

    def start(self, *files: str) -> Network:
        """Check that these files can be written to --out, and then load the network."""
        matrices = [getattr(self.arguments, name, None) for name in ("cost_matrix", "constraints")]
        for matrix in filter(None, matrices):
            require_on_all(self.ranks, Path(matrix), "Every rank reads this matrix")
        if getattr(self.arguments, "out", None) is not None:
            inputs = [getattr(self.arguments, "network", None), *matrices]
            self.folder = prepare_folder(
                self.ranks, self.arguments.out, [*files, RECORD], list(filter(None, inputs))
            )
            if getattr(self.arguments, "resume", False):
                require_on_root(self.ranks, self.folder)
        network = load_network(self.arguments, self.engine)
        self._facts = network_facts(network)
        return network

    def save(self, name: str, write: Callable[[Path], None]) -> None:
        if self.folder is not None:
            with tidy_interrupt():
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
            remove_files(self.ranks, self.folder, [name for name in names if self.files.pop(name, None)])

    def finish(self, results: Results) -> Results:
        """The results with what every command reports, which also go to the folder."""
        results = self._facts | results | {"engine": self.engine.name, "ranks": self.ranks.size}
        if self.folder is not None:
            with tidy_interrupt():
                self._begin_writing(self.folder)
                write_record(self.ranks, self.folder, ["markovsync", *self.words], self.files, results)
        return results

    def _begin_writing(self, folder: Path) -> None:
        if not self._writing:
            self._writing = True
            remove_report(self.ranks, folder)
            remove_files(self.ranks, folder, self.outdated)


def attributes(result: Any, *names: str) -> Results:
    return {name: getattr(result, name) for name in names}
