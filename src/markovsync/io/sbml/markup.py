"""A look at the XML before libSBML parses it, which it does by recursion and with no limit."""

import math
import re
from contextlib import suppress
from xml.parsers import expat

from ..contents import line_error, shown

DEEPEST = 1000  # levels of elements; libSBML nests the terms of a sum or product too
_PACKAGE = re.compile(r"/level3/version\d+/(\w+)/version\d+ ")
_HARMLESS_PACKAGES = ("layout", "render", "groups")
_PORTS = ("listOfPorts", "port")  # of comp: they only offer names to other models


def require_sound_markup(text: str) -> None:
    """Refuse too deep a nesting, and the use of a package that changes the mathematics."""
    parser, required = expat.ParserCreate(namespace_separator=" "), set[str]()
    heights: list[int] = []  # for each open element, of the tree that its children make so far
    spare: list[float] = []  # the children that it may yet take before each one adds a level

    def too_deep() -> Exception:
        return line_error(
            parser.CurrentLineNumber,
            f"a formula or other element is nested too deeply: the limit is {DEEPEST} levels, "
            "and each term of a sum or product counts as one",
        )

    def opened(tag: str, attributes: dict[str, str]) -> None:
        # Level 1 writes its formulas as text.
        if len(heights) + len(re.findall(r"[-+*/^(]", attributes.get("formula", ""))) >= DEEPEST:
            raise too_deep()
        own = tag.rpartition(" ")[2]
        for name in (tag, *attributes):
            if not (package := _PACKAGE.search(name)) or package[1] in _HARMLESS_PACKAGES:
                continue
            if not heights:
                required.update([package[1]] * (attributes.get(name, "").strip() in ("true", "1")))
            elif package[1] in required and own not in _PORTS:
                raise line_error(
                    parser.CurrentLineNumber,
                    f"the model uses the SBML package {shown(package[1])}; export it as a flat core model",
                )
        heights.append(0)
        spare.append(3 if own == "apply" else math.inf)  # an operator and two operands

    def closed(_tag: str) -> None:
        height, _ = heights.pop() + 1, spare.pop()
        if heights:
            spare[-1] -= 1
            heights[-1] = max(heights[-1] + (spare[-1] < 0), height)
        if height > DEEPEST:
            raise too_deep()

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    with suppress(expat.ExpatError):  # libSBML stops at the same place, and says why.
        parser.Parse(text, True)
