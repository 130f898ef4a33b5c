"""An argument parser whose complaints are short, and offer the right spelling."""

from __future__ import annotations

import argparse
import re
import sys
import time
from collections.abc import Sequence
from typing import Any, NoReturn

from ..parallel import launched_rank
from .spelling import suggestion

_SECONDS_FOR_RANK_ZERO = 5


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        self.commands: dict[str, Parser] = {}

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = _join_negative_values(sys.argv[1:] if args is None else args)
        if self.commands:
            self._check_command(words)
        else:
            # argparse would first miss a required flag, and never mention its misspelling.
            self._check_flags(words)
        arguments, rest = super().parse_known_args(words, namespace)
        if rest and (shorter := self._without_more_values(words, len(rest))):
            words, more = shorter
            arguments, rest = super().parse_known_args(words, namespace)
            arguments.start = [arguments.start, *more]
        if rest:
            hint = "; write a model without blanks, as in ring:L=10,gamma=0.1" if "=" in rest[0] else ""
            self.error(f"unexpected argument {rest[0]!r}{hint}")
        return arguments, rest

    def _without_more_values(self, words: list[str], count: int) -> tuple[list[str], list[str]] | None:
        """The words without so many after the value of a passage's --start, and those.

        Only words that would be left over join that flag. With nargs="+" it would also swallow NETWORK.
        """
        places = [k for k, word in enumerate(words) if word.partition("=")[0] == "--start"]
        if not places or "--targets" not in self._option_string_actions:
            return None
        first = places[-1] + 1 + ("=" not in words[places[-1]])
        more = words[first : first + count]
        if len(more) < count or any(word.startswith("--") for word in more):
            return None
        return words[:first] + words[first + count :], more

    def error(self, message: str) -> NoReturn:
        if launched_rank():  # mpirun ends this rank once rank 0 has said the same
            time.sleep(_SECONDS_FOR_RANK_ZERO)
        self.exit(2, f"markovsync: error: {message}\nSee `{self.prog} --help`.\n")

    def short_usage(self) -> str:
        """Only what is required; the help lists the rest."""
        required = [
            " ".join([*action.option_strings, str(action.metavar)])
            for action in self._actions
            if action.required
        ]
        return " ".join([self.prog, *required, "[options]"])

    def _check_command(self, words: list[str]) -> None:
        if not words:
            self.exit(2, self.format_help())
        if words[0] not in (*self.commands, *self._option_string_actions):
            hint = suggestion(words[0], [*self.commands, *self._option_string_actions])
            self.error(
                f"{words[0]!r} is no command; the first word must be one of {', '.join(self.commands)}{hint}"
            )

    def _check_flags(self, words: list[str]) -> None:
        flags = self._option_string_actions
        for word in words[: words.index("--") if "--" in words else None]:
            flag = word.partition("=")[0]
            if re.fullmatch(r"--?[a-zA-Z][\w-]*", flag) and flag not in flags:
                self.error(f"{self.prog.split()[-1]} has no option {flag}{suggestion(flag, flags)}")


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 or -2:2:41 for a flag, unless it is joined to its own by `=`."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
