"""The files that model checkers write beside a .tra or .drn: states, labels and rewards."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..contents import Facts, Piece, listed
from ..source import open_source

_PACKED = r"(\.gz|\.bz2|\.xz)?"
_REWARD_NAME = re.compile(r'#\s*Reward structure\s+"(.*)"')
_OF_TRANSITIONS = ("trew", "trans.rew")


def has_transition_rewards(path: Path) -> bool:
    return any(kind in _OF_TRANSITIONS for _, kind, _ in _beside(path))


def read_companions(path: Path, facts: Facts, pieces: list[Piece]) -> None:
    """Into `facts.columns`. A file that does not fit is left out with a note, since nobody asked for it.

    The rewards of transitions need the chain's `pieces`.
    """
    assert facts.states is not None
    taken, rewards = [], dict[str, Array]()
    for file, kind, number in _beside(path):
        try:
            with open_source(file) as source:
                text = source.text()
            if not text.strip():
                raise InputError("it is empty")
            if kind == "sta":
                facts.columns.coordinates |= _variables(text, facts.states)
            elif kind == "lab":
                facts.columns.observables |= _labels(text, facts.states, facts.first_label)
            else:
                name = match[1] if (match := _REWARD_NAME.search(text[:1000])) else f"reward{number}"
                values = _rewards(text, facts, pieces if kind in _OF_TRANSITIONS else None)
                rewards[name] = rewards.get(name, 0) + values
            taken.append(file.name)
        except (OSError, ValueError, IndexError, KeyError, OverflowError, ZeroDivisionError) as error:
            cause = (
                error
                if isinstance(error, InputError | OSError)
                else "it is damaged, or belongs to another model"
            )
            facts.notes.append(f"left out {file.name}: {cause}")
    for name, values in rewards.items():
        facts.columns.add(name, values)
    if taken:
        facts.notes.append(f"also read {listed(taken)}")


def _beside(path: Path) -> Iterator[tuple[Path, str, str]]:
    """For model.exact.tra, those named model.exact.*, or failing that model.*."""
    stem = Path(re.sub(_PACKED + "$", "", path.name)).stem
    try:
        names = sorted(entry.name for entry in path.parent.iterdir())
    except OSError:
        return
    while stem:
        pattern = re.escape(stem) + r"([0-9]{0,3}?)\.(sta|lab|srew|trew|state\.rew|trans\.rew|rew)" + _PACKED
        found = [match for name in names if (match := re.fullmatch(pattern, name))]
        # PRISM numbers the files of several rewards; but poll2.lab does not belong to poll.tra.
        found = [m for m in found if not m[1] or ("rew" in m[2] and f"{stem}{m[1]}.tra" not in names)]
        if found:
            yield from ((path.with_name(match[0]), match[2], match[1]) for match in found)
            return
        stem = stem.rpartition(".")[0]


def _content(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]


def _variables(text: str, states: int) -> dict[str, Array]:
    header, *lines = _content(text)
    names = [name.strip() for name in header.strip("()").split(",")]
    words = re.sub("[:(),]", " ", " ".join(lines)).replace("true", "1").replace("false", "0").split()
    table = np.array(words, dtype=np.int64).reshape(states, 1 + len(names))
    if not np.array_equal(table[:, 0], np.arange(states)):
        raise ValueError
    return {name: column.copy() for name, column in zip(names, table.T[1:], strict=True)}


def _labels(text: str, states: int, first: int) -> dict[str, Array]:
    if declared := re.search(r"#DECLARATION(.*?)#END", text, re.DOTALL):
        names, lines = {name: name for name in declared[1].split()}, _content(text[declared.end() :])
    else:
        header, *lines = _content(text)
        names = dict(re.findall(r'([0-9]+)="([^"]*)"', header))
    labels = {name: np.zeros(states, np.int8) for name in names.values()}
    for line in lines:
        state, *keys = line.replace(":", " ", 1).split()
        for key in keys:
            labels[names[key]][_inside(np.array(int(state) - first), states)] = 1
    return labels


def _rewards(text: str, facts: Facts, pieces: list[Piece] | None) -> Array:
    """For each state, per unit time. A transition's reward counts as often as it happens."""
    states, width = facts.states or 0, 2 if pieces is None else 3
    rows = [line.split() for line in _content(text)]
    if rows and rows[0] == [str(states), str(len(rows) - 1)]:
        rows = rows[1:]
    fractions = (row[-1].partition("/") for row in rows)
    values = np.array([float(above) / float(below or 1) for above, _, below in fractions])
    ends = np.array([row[:-1] for row in rows], np.int64).reshape(len(rows), width - 1) - facts.first_label
    _inside(ends, states)
    if not np.isfinite(values).all():
        raise ValueError
    if pieces is not None:
        pairs, rate = (np.concatenate([piece[name] for piece in pieces]) for name in ("ends", "rate"))
        keys, places = np.unique(pairs.astype(np.int64) @ [states, 1], return_inverse=True)
        if len(np.unique(wanted := ends @ [states, 1])) < len(wanted) or not np.isin(wanted, keys).all():
            raise InputError("its transitions cannot be matched with those of the chain")
        values = values * np.bincount(places.ravel(), rate)[np.searchsorted(keys, wanted)]
    return np.bincount(ends[:, 0], values, states)


def _inside(numbers: Array, states: int) -> Array:
    if ((numbers < 0) | (numbers >= states)).any():
        raise ValueError
    return numbers
