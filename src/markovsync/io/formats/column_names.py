"""Which column, or which attribute of an edge, holds what."""

import re
from collections.abc import Mapping, Sequence

from ...errors import InputError
from ...network import directed_role, likely_role, paired_roles, plain_name, reverse_columns, usual_role
from ..contents import VALUE_NAMES, Columns, is_role, listed

VERSION_COLUMN = "markovsync_format"
ROLES = ("source", "target", *VALUE_NAMES)
_ADVICE = "name the columns with --columns SOURCE,TARGET,RATE (--columns rate=none for rates of 1)"


def requested(columns: Columns | None) -> dict[str, str]:
    """The roles that the user named, each with a column's name, its number from 1, or "none"."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        pairs = list(columns.items())
    elif isinstance(columns, str | Sequence):
        items = [str(item) for item in (columns.split(",") if isinstance(columns, str) else columns)]
        if all("=" in item for item in items):
            pairs = [(item.partition("=")[0], item.partition("=")[2]) for item in items]
        elif 2 <= len(items) <= len(ROLES):
            # In from,to,kf,kb the fourth is no winding.
            both = len(items) > 3 and reverse_columns(items[2:4], [True, True], 0, [0])
            roles = (*ROLES[:3], *(both or ()), *ROLES[3:])
            pairs = list(zip(roles, items if len(items) > 2 else [*items, "none"], strict=False))
        else:
            raise InputError(f"--columns must be SOURCE,TARGET[,RATE] or ROLE=COLUMN,..., not {columns!r}")
    else:
        raise InputError(f"columns must be a string, a list or a dict, not {columns!r}")
    wanted = {_role(str(role).strip()): str(column).strip() for role, column in pairs}
    if unknown := [role for role in wanted if role not in ROLES and not is_role(role)]:
        raise InputError(
            f"--columns knows the roles {', '.join(ROLES)}, knob_NAME and reverse_rate, "
            f"but not {listed(unknown)}"
        )
    return wanted


def _role(word: str) -> str:
    return word if is_role(word) else word.lower()


def position_of(column: str, names: Sequence[str]) -> int | None:
    for same in (str.strip, str.casefold, _signed_name):
        found = [k for k, name in enumerate(names) if name and same(name) == same(column) != ""]
        if len(found) == 1:
            return found[0]
    return None


def _signed_name(name: str) -> str:
    """Signs count, so that k+ is never taken for k-."""
    return plain_name(re.sub(r"(\+)|-(?![^\W\d])", lambda sign: "plus" if sign[1] else "minus", name))


def assign(
    names: Sequence[str], wanted: dict[str, str], numeric: Sequence[bool], graph: bool = False
) -> dict[str, int]:
    """The position of each role that is present. `numeric` tells which columns could be rates."""
    found = _wanted_positions(names, wanted)
    candidates: dict[str, list[int]] = {}
    pairs = paired_roles(names)
    # A "drive (backward)" is no rival of the drive; it gets its role with the reverse rate.
    two_way = pairs or wanted.get("reverse_rate", "none") != "none"
    marked = {k for k, name in enumerate(names) if two_way and directed_role(name, "")}
    for role_of in (usual_role, likely_role):
        settled = set(candidates) | ({"rate", "weight"} if candidates.keys() & {"rate", "weight"} else set())
        for k, name in enumerate(names):
            role = None if k in marked else pairs.get(k, role_of(name))
            if role and role not in settled and k not in found.values() and not (graph and role in ROLES[:2]):
                candidates.setdefault(role, []).append(k)
    weights = candidates.pop("weight", [])
    weights = [k for k in weights if numeric[k]] or weights
    # In other people's tables, a cost is a length or a price.
    if not candidates.keys() & {"rate", "winding", "drive_re", "drive_im"}:
        candidates.pop("cost", None)
    if weights:
        candidates.setdefault("rate", weights)
    for role, places in candidates.items():
        if role not in wanted:
            if len(places) > 1:
                raise InputError(f"{listed([names[k] for k in places])} could each be the {role}; {_ADVICE}")
            found[role] = places[0]
    if not graph and not {"source", "target"} <= found.keys():
        rates = f"{listed([names[k] for k in pairs])} are rates, and each row needs a column for its source "
        advice = f"{rates}and one for its target" if pairs and len(names) < len(pairs) + 2 else _ADVICE
        raise InputError(f"cannot tell the source and the target among {listed(names)}; {advice}")
    if "rate" not in found and "rate" not in wanted:
        unused = [k for k in range(len(names)) if numeric[k] and k not in found.values()]
        if others := [names[k] for k in unused if plain_name(names[k]) not in ("", "id", "key", "index")]:
            advice = "say which with --columns rate=NAME[,reverse_rate=NAME], or rate=none for rates of 1"
            raise InputError(f"nothing is named rate or weight, but {listed(others)} holds numbers; {advice}")
    return _with_reverses(names, wanted, numeric, found)


def _with_reverses(
    names: Sequence[str], wanted: dict[str, str], numeric: Sequence[bool], found: dict[str, int]
) -> dict[str, int]:
    if "rate" in found and "reverse_rate" not in wanted:
        try:
            found |= reverse_columns(names, numeric, found["rate"], found.values())
        except InputError as error:
            raise InputError(f"{error}; say which with --columns reverse_rate=NAME") from None
    if "reverse_rate" not in found:
        if orphans := [role for role in found if role.startswith("reverse_")]:
            raise InputError(f"--columns names {orphans[0]}, but there is no reverse_rate")
        return found
    chosen = {found[role] for role in ("source", "target", "rate", "reverse_rate", *wanted) if role in found}
    for k, name in enumerate(names):
        role = directed_role(name, names[found["reverse_rate"]])
        if role and role not in wanted and k not in chosen:
            if found.get(role, k) != k:
                raise InputError(f"{listed([names[found[role]], name])} could each be the {role}; {_ADVICE}")
            found = {other: place for other, place in found.items() if place != k} | {role: k}
    return found


def _wanted_positions(names: Sequence[str], wanted: dict[str, str]) -> dict[str, int]:
    found = {}
    for role, column in wanted.items():
        position = position_of(column, names)
        if position is None and re.fullmatch("[0-9]{1,9}", column) and 1 <= int(column) <= len(names):
            position = int(column) - 1
        if position is not None:
            found[role] = position
        elif column.lower() != "none":
            known = f"{listed(names)}, or " if any(names) else ""
            raise InputError(f"--columns names {column!r}, but the columns are {known}1 to {len(names)}")
    if len(set(found.values())) < len(found):
        raise InputError("--columns gives one column two roles")
    return found


def remark_on_choice(names: Sequence[str], found: dict[str, int], notes: list[str]) -> None:
    if "rate" not in found:
        notes.append("no rates are given: took every rate as 1")
    elif names[found["rate"]] and plain_name(names[found["rate"]]) != "rate":
        notes.append(f"took {names[found['rate']]!r} as the rate")
    for role, k in found.items():
        if role.startswith("reverse_") and names[k] not in ("", role):
            notes.append(f"took {names[k]!r} as the {role} (or say --columns {role}=none)")
    if "rate" in found and plain_name(names[found["rate"]]) in ("count", "counts", "freq", "n"):
        notes.append("if these are counts of observed steps, --counts turns them into probabilities")
    if unused := [name for k, name in enumerate(names) if name and k not in found.values()]:
        notes.append(f"ignored {listed(unused)} (--columns ROLE=NAME would use one)")
