"""Modelling languages that are known by their content, and answered with how to get SBML from them."""

import re

from ..errors import InputError

COPASI = r"(<[?!][^<>]*>\s*)*<COPASI[\s>]"  # as the root: its SBML has such elements too
_SIDE = r"[\w \t$+.{}]{0,300}"  # of a reaction; the bound keeps long lines from taking long
_LAW = r"[^;\n]*[A-Za-z_]"
# Each has all of these signs, since one alone may be a row of a table.
_LANGUAGES = {
    "a COPASI model; export it as SBML from COPASI's File menu, or run "
    "`CopasiSE --exportSBML model.xml model.cps`": (rf"\A{COPASI}",),
    'a BioNetGen network; for SBML, run BioNetGen on a .bngl file with the two lines readFile({file=>"'
    'model.net"}) and writeSBML()': (r"^[ \t]*begin[ \t]+reactions[ \t]*(#.*)?$",),
    "a BioNetGen model; for SBML, add the actions generate_network({overwrite=>1}) and writeSBML() at "
    "its end, and run BioNetGen on it": (
        r"^[ \t]*begin[ \t]+(parameters|molecule[ _]types|(seed[ _])?species|reaction[ _]rules)[ \t]*(#.*)?$",
        r"^[ \t]*end[ \t]+(parameters|molecule[ _]types|(seed[ _])?species|reaction[ _]rules)\b",
    ),
    'a PySCeS model; for SBML, run pysces.interface.writeMod2SBML(pysces.model("model.psc", dir="."), '
    '"model.xml", directory=".")': (rf"^[ \t]*\w+(@\w+)?:[ \t]*(#.*)?\s{_SIDE}[=>]{_SIDE}(#.*)?\n{_LAW}",),
    'an Antimony model; for SBML, run antimony.loadAntimonyFile("model.ant") and then '
    'antimony.writeSBMLFile("model.xml", antimony.getMainModuleName())': (
        rf"^([\w \t]+:)?{_SIDE}[-=]>{_SIDE};|^model[ \t]+\*?\w+\(",
        r"(^|;)[ \t]*((const|var|species|compartment)[ \t]+)*\$?[A-Za-z_][\w.]*[ \t]*:?=[^>]"
        rf"|[-=]>{_SIDE};[^;\n*]*\*",
    ),
}


def refuse_other_languages(content: str) -> None:
    """`content` is the start of a text, without its comment lines."""
    content = "\n".join(filter(str.strip, content.lstrip().split("\n")))
    for advice, signs in _LANGUAGES.items():
        if all(re.search(sign, content, re.MULTILINE) for sign in signs):
            raise InputError(f"this is {advice}")
