"""Storm's explicit format, .drn."""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text.batch import Batch
from ..text.lines import Lines
from ..text.numerals import Numerals, count_in, value_of
from .companions import read_companions
from .tra import refuse_interval, require_chain

_STATE = re.compile(r"state\s+(\S+)(?:\s+!\s*([^\s\[]+))?(.*)")
_REWARDS, _WORD = re.compile(r"\[([^\]]*)\]"), re.compile(r'"([^"]*)"|(\S+)')
_TRANSITION = re.compile(r"([^\s:]+)\s*:\s*(.+)")
# Exit rates are printed with six digits or more.
_EXIT_TOLERANCE = 1e-4


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a model checker's file", "source", "columns", "part", "delimiter", "decimal")
    lines = (
        (n, line.strip()) for n, line in Lines(source, options, facts) if not line.lstrip().startswith("//")
    )
    placeholders, rewards = _read_header(lines, facts)
    assert facts.states is not None
    yield {}
    batch = Batch(range(facts.states))
    state, marks = _State(0, -1, None), _Marks(rewards, placeholders)
    for line, text in lines:
        if match := _TRANSITION.fullmatch(text):
            if state.number < 0:
                raise line_error(line, "a transition comes before the first state")
            rate = placeholders.get(match[2], match[2])
            refuse_interval(line, rate)
            batch.add(line, state.number, match[1], rate)
            state.rates.append((rate, line))
        elif match := _STATE.fullmatch(text):
            marks.close(state)
            state.check(batch.numerals)
            if count_in(match[1], line, "the state") != state.number + 1:
                raise line_error(line, f"expected state {state.number + 1}, but found state {match[1]}")
            state = _State(line, state.number + 1, placeholders.get(match[2], match[2]))
            marks.of_state(state.number, match[3])
            if batch.full:
                yield batch.take()
        elif re.match(r"action\b", text):
            state.actions += 1
            state.action = text
            if state.actions > 1:
                raise line_error(line, "a second action in one state means a decision process, not a chain")
        elif text:
            raise line_error(line, f"expected a state, an action or TARGET : RATE, but found {shown(text)}")
    yield batch.take()
    state.check(batch.numerals)
    if state.number + 1 != facts.states:
        raise InputError(f"the header announces {facts.states} states, but the file has {state.number + 1}")
    marks.close(state)
    marks.finish(facts)
    read_companions(source.path, facts, [])


class _State:
    def __init__(self, line: int, number: int, exit_rate: str | None) -> None:
        self.line, self.number, self.exit_rate = line, number, exit_rate
        self.actions, self.action = 0, ""
        self.rates: list[tuple[str, int]] = []

    def check(self, numerals: Numerals) -> None:
        """The exit rate shows a missing line, or probabilities in the place of rates."""
        if self.exit_rate is None:
            return
        tokens, lines = zip((self.exit_rate, self.line), *self.rates, strict=True)
        stated, *rates = numerals.column(tokens, lines, "rate").tolist()
        possible = all(0 <= rate < math.inf for rate in rates)  # The others are refused on their own line.
        if possible and not math.isclose(stated, sum(rates), rel_tol=_EXIT_TOLERANCE):
            cause = f"the exit rate is {stated:g}, but the rates of this state add up to {sum(rates):g}"
            raise line_error(self.line, cause)


class _Marks:
    """The labels and rewards. An action's reward counts at the rate at which the state is left."""

    def __init__(self, names: list[str], placeholders: dict[str, str]) -> None:
        self._names, self._placeholders = names, placeholders
        self._labels: dict[str, list[int]] = {}
        self._rewards = array("d")

    def of_state(self, number: int, text: str) -> None:
        self._rewards.extend(self._numbers(text))
        for quoted, plain in _WORD.findall(re.sub(r"\{[^}]*\}|<[^>]*>", "", _REWARDS.sub("", text))):
            self._labels.setdefault(quoted or plain, []).append(number)

    def close(self, state: _State) -> None:
        if any(values := self._numbers(state.action)) and state.number >= 0:
            leaving = sum(self._number(rate) for rate, _ in state.rates)
            for k, value in enumerate(values, -len(values)):
                self._rewards[k] += value * leaving

    def finish(self, facts: Facts) -> None:
        states = facts.states or 0
        for name, members in self._labels.items():
            facts.columns.observables[name] = (
                np.bincount(members, minlength=states).astype(bool).view(np.int8)
            )
        for name, values in zip(
            self._names, np.array(self._rewards).reshape(states, len(self._names)).T, strict=True
        ):
            if np.isfinite(values).all():
                facts.columns.add(name, values.copy())
            else:
                facts.notes.append(f"left out the reward {shown(name)}, whose values are not all numbers")

    def _numbers(self, text: str) -> list[float]:
        words = (
            match[1].split(",")
            if self._names and (match := _REWARDS.search(text))
            else ["0"] * len(self._names)
        )
        return (
            list(map(self._number, words))
            if len(words) == len(self._names)
            else [math.nan] * len(self._names)
        )

    def _number(self, word: str) -> float:
        value = value_of(self._placeholders.get(word.strip(), word.strip()))
        return math.nan if value is None else value


def _read_header(lines: Iterator[tuple[int, str]], facts: Facts) -> tuple[dict[str, str], list[str]]:
    """Read up to @model. Returns the values of the placeholders, and the names of the rewards."""
    rewards: list[str] = []
    placeholders: dict[str, str] = {}
    section, typed = "", False
    for line, text in lines:
        if text.startswith("@"):
            section, _, value = (part.strip() for part in text.partition(":"))
            if section == "@model":
                break
            if section == "@type":
                require_chain(value, line, facts)
                typed = True
            elif section == "@value_type" and re.search("interval|parametric", value.lower()):
                raise line_error(line, f"this is a {shown(value)} model; only numbers can be read as rates")
        elif text and section == "@parameters":
            raise line_error(
                line, f"this is a parametric model; give {shown(text)} values before exporting it"
            )
        elif text and section == "@reward_models":
            rewards = [quoted or plain for quoted, plain in _WORD.findall(text)]
        elif text and section == "@nr_states":
            facts.states = count_in(text, line, "the number of states")
        elif text and section == "@placeholders":
            name, _, value = text.partition(":")
            placeholders[name.strip()] = value.strip()
    if section != "@model" or not typed or facts.states is None:
        raise InputError("a .drn file needs @type and @nr_states, and then @model")
    return placeholders, rewards
