"""Where an edge list starts, and what its columns are."""

from dataclasses import dataclass, replace

from ...errors import InputError
from ...network import is_knob, paired_roles, plain_name, usual_role
from ..contents import Facts, line_error, listed, shown
from ..text.fields import BLANKS, Row
from ..text.numerals import value_of
from .column_names import VERSION_COLUMN, assign, remark_on_choice
from .sample import TITLE_ROWS, Sample, filled, usual_width

_DIRECTIONS = {"directed", "undirected", "mutual"}
_TELLING_ROWS = 6


@dataclass
class Layout:
    """Rows follow line `start`. `roles` places each column that is read, the source and target first."""

    start: int
    width: int
    roles: dict[str, int]
    header: list[str] | None = None
    version: int | None = None
    direction: int | None = None


def find_layout(sample: Sample, has_header: bool | None, facts: Facts) -> Layout:
    """`has_header` is about a first row that could be a transition too."""
    header = sample.header
    if has_header is False:
        return _ends_first(_unnamed(sample, 0, sample.rows, facts))
    below_title = replace(sample, rows=sample.rows[0 if header else len(_titles(sample)) :])
    if header is None and below_title.rows[1:] and _only_numbers_the_columns(below_title, has_header):
        (line, names), *rows = below_title.rows
        facts.notes.append(
            f"took line {line} as a header that only numbers the columns"
            + ", below a title" * (line > sample.rows[0][0])
        )
        return _ends_first(_unnamed(sample, line, rows, facts, index=int(not names[0])))
    header = header or (sample.rows[0] if has_header else None)
    titles = [row for row in sample.rows if row[0] < header[0]] if header else _titles(sample)
    if header is None and titles and len(filled(titles[-1][1])) == usual_width(sample.below(titles[-1][0])):
        header = titles.pop()
    start = header[0] if header else titles[-1][0] if titles else 0
    rows = sample.below(start)
    if not rows:
        raise InputError("the file holds no transitions, only a header")
    try:
        layout = _named(sample, header, rows, facts) if header else _unnamed(sample, start, rows, facts)
    except InputError as error:
        raise line_error((header or rows[0])[0], str(error)) from None
    for line, fields in titles:
        rate = layout.roles.get("rate")
        if rate is not None and len(fields) == layout.width and all(fields) and value_of(fields[rate]):
            raise line_error(line, f"this looks like a transition, but is above the header on line {start}")
    if titles:
        first = shown(" ".join(filled(titles[0][1])))
        facts.notes.append(f"skipped the title, lines {titles[0][0]} to {titles[-1][0]}: {first}")
    return _ends_first(layout)


def _ends_first(layout: Layout) -> Layout:
    return replace(layout, roles={role: layout.roles[role] for role in ("source", "target", *layout.roles)})


def _only_numbers_the_columns(sample: Sample, has_header: bool | None) -> bool:
    """pandas writes 0,1,2 above a list of tuples, and that is a transition too. R writes V1, V2, V3."""
    (line, first), rest = sample.rows[0], [fields for _, fields in sample.rows[1:]]
    names, width = filled(first)[not first[0] :], sample.width - (not first[0])
    if width < 2 or not rest or len(names) != width:
        return False
    if any(names == [f"{letter}{k + 1}" for k in range(width)] for letter in "VX"):
        return width > 2 and not any(set(names) & set(fields) for fields in rest)
    if names != list(map(str, range(width))):
        return False
    if not first[0]:  # The corner above an index, unless the whole table only starts in the second column.
        return all(fields[0] for fields in rest)
    ends = [fields[:2] for fields in rest]
    if has_header or not any(value_of(label) is not None for pair in ends for label in pair):
        return True
    # If the network is whole without that transition, its rate may betray it: pandas would write 2.0.
    needless = not sample.whole or ("0" in (pair[0] for pair in ends) and "1" in (pair[-1] for pair in ends))
    floats = width > 2 and all(len(fields) > 2 and not fields[2].isdigit() for fields in rest)
    repeated = ["0", "1"] in ends
    if floats and (repeated or (needless and len(rest) >= _TELLING_ROWS)):
        return True
    if repeated or (floats and needless):
        raise line_error(
            line,
            f"{shown(','.join(names))} can be pandas' default header, or a transition from 0 to 1; "
            "say --header yes or --header no",
        )
    return False


def _titles(sample: Sample) -> list[Row]:
    """The first rows, if they are words that can be no transition, not even a faulty one."""
    for k, (_, fields) in enumerate(sample.rows[:TITLE_ROWS]):
        later = [other for _, other in sample.rows[k + 1 :]]
        words = filled(fields)
        if not later or value_of(fields[0]) is not None:
            break
        if any(set(words[:2]) & set(other[:2]) - {""} for other in later):
            break
        if len(words) == sample.width > 2 and any(value_of(word) is not None for word in words[2:]):
            break
        numbered = all(
            value_of(label) is not None for other in later[len(later) // 2 :] for label in other[:2]
        )
        rated = any(value_of(field) is not None for field in later[-1][2:])
        if len(words) == 2 and not numbered and (sample.width == 2 or k == 0):
            break
        if len(words) > 2 and not numbered and value_of(words[-1]) is not None:
            break
        if len(words) == sample.width and not (numbered or rated):
            break
    else:
        return []
    return sample.rows[:k]


def _named(sample: Sample, header: Row, rows: list[Row], facts: Facts) -> Layout:
    names, width = filled(header[1]), usual_width(rows)
    # R's write.table puts a quoted name before each row, and no name above that column.
    named_rows = len({fields[0] for line, fields in rows if line in sample.quoted_lines}) == len(rows)
    if width == len(names) + 1 and sample.delimiter in (BLANKS, "\t") and named_rows:
        if header[0] not in sample.quoted_lines:
            raise InputError(f"the header has {len(names)} names for {width} columns")
        names = ["", *names]
        facts.notes.append("ignored the first column, which has no name")
    cells = [[fields[k] for _, fields in rows if k < len(fields) and fields[k]] for k in range(len(names))]
    layout = Layout(header[0], len(names), {}, header[1])
    names = list(names)
    for k, name in enumerate(names):
        if plain_name(name) == plain_name(VERSION_COLUMN):
            layout.version, names[k] = k, ""
        elif plain_name(name) == "type" and cells[k] and {cell.lower() for cell in cells[k]} <= _DIRECTIONS:
            layout.direction, names[k] = k, ""
    wanted = sample.wanted
    roles = [usual_role(name) for name in names]
    pairs = paired_roles(names)
    only_rates = roles[2:] in ([], ["rate"], ["weight"]) or (pairs and not {"source", "target"} & set(roles))
    if not wanted and roles[:2] == [None, None] and only_rates and not pairs.keys() & {0, 1}:
        wanted, facts.guessed_ends = {"source": "1", "target": "2"}, True
        facts.notes.append(f"took {listed(names[:2])} as source and target (or use --columns)")
    if layout.version is not None:  # In our own table, brackets are part of a knob's name.
        knobs = {name: name for name in names if is_knob(name) and name not in wanted.values()}
        wanted = knobs | wanted
    numeric = [any(value_of(cell) is not None for cell in some[:_TELLING_ROWS]) for some in cells]
    layout.roles = assign(names, wanted, numeric)
    remark_on_choice(names, layout.roles, facts.notes)
    return layout


def _unnamed(sample: Sample, start: int, rows: list[Row], facts: Facts, index: int = 0) -> Layout:
    width = usual_width(rows)
    if width == 2 and sample.delimiter not in (BLANKS, "") and any(len(filled(row[1])) > 2 for row in rows):
        width = 3
    if width < 2:
        raise InputError(
            f"a transition needs a source and a target, but {shown(rows[0][1][0])} is one field; "
            "if it is more, name what separates them with --delimiter"
        )
    # A spreadsheet's table need not start in column A.
    first = index or min(next(k for k, field in enumerate(fields) if field) for _, fields in rows)
    places = range(first + 1, width + 1)
    usual = {role: str(k) for role, k in zip(("source", "target", "rate"), places, strict=False)}
    wanted = sample.wanted if "source" in sample.wanted else usual | sample.wanted
    facts.guessed_ends = "source" not in sample.wanted
    roles = assign([""] * width, wanted, [False] * width)
    if not sample.wanted:
        if sample.delimiter == "," and width == 4 and not index and _has_split_decimals(rows):
            raise InputError(
                "the last two columns may be one number with a decimal comma; if so, save the table with "
                "semicolons, and if not, say --columns 1,2,3"
            )
        rest = ", and ignored the others" if len(places) > 3 else ""
        facts.notes.append(
            f"no header: took the first columns as {', '.join(usual)}{rest} (or use --columns)"
        )
    remark_on_choice([""] * width, roles, facts.notes)
    return Layout(start, width, roles)


def _has_split_decimals(rows: list[Row]) -> bool:
    pairs = [fields[2:4] for _, fields in rows if len(fields) > 3]
    digits = all(whole.isdigit() and rest.isdigit() for whole, rest in pairs)
    return digits and any(whole == "0" or (rest[0] == "0" and rest != "0") for whole, rest in pairs)
