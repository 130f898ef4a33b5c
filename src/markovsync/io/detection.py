"""Telling a file's format: by its content where that is unmistakable, and else by its suffix."""

import re

from ..errors import InputError
from .formats import binary, lgl, petsc_binary
from .languages import COPASI, refuse_other_languages
from .source import Source
from .text.lines import wide_encoding

OUR_BINARY = "binary"
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PAR1\x15": "parquet",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
    **dict.fromkeys(petsc_binary.MARKS, "petsc"),
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old or an encrypted Excel workbook; save it as .xlsx or .csv",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded, since it can run code; use scipy.sparse.save_npz",
    rb"\x89HDF": "an HDF5 file; save the matrix as .npz, .mtx or, in MATLAB, with -v7",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; decompress it first",
    rb"\x1f\x8b": "compressed twice; decompress it once",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it, and give the network's own file",
    rb"ARROW1\0": "an Arrow or Feather file; save the table as .parquet or .csv",
    rb"RD[XAB][23]\n|X\n\0\0\0": "an R data file; save the matrix with write.csv",
    rb"%PDF-": "a PDF document, not a network",
}
_OPENINGS = {
    r'(?s)\{.*?"(jani-version|automata)"\s*:': "prism",  # JANI, which Storm reads too
    r"<NUMBER OF (ZONES|NODES|LINKS)>": "tntp",
    r"(c([ \t].*)?\n+)*p[ \t]+(sp|max|min|edge|col|asn)[ \t]+\d+[ \t]+\d+[ \t]*\n": "dimacs",
    rf"(?s)(?=<)(?!.*<graphml|{COPASI}|(?i:<!doctype html|<html)).*?<(\w+:)?sbml[\s>]": "sbml",
    r"(?sm)(?=.*^[ \t]*module[ \t]+\w).*^[ \t]*endmodule\b": "prism",
    rf"(?!{COPASI})(<\?xml|<graphml|<!--|<!DOCTYPE graphml)": "graphml",
    r"@type\s*:": "drn",
    r"(?i)\*(vertices|network|partition|vector)(\s|$)": "pajek",
    r'(?:(?:Creator|Version|Comment)\s*(?:"[^"]*"|[\d.]+)\s*)*graph\s*\[': "gml",
    r"(?i)(ctmc|dtmc|mdp|ma)[ \t]*\n\s*\d+[ \t]|states +\d+\s+transitions +\d+": "tra",
}
_UNREADABLE_TEXT = {
    r"(?i)<!doctype html|<html": "HTML, not a network; perhaps the page about a file was saved instead of it",
    r'(\[\s*)?\{\s*["}]|\[\s*\[\s*(-?[0-9][0-9.eE+-]*|"[^"]*")\s*,': "JSON, which cannot be read; "
    "load it in Python, and pass it to Network.from_edges, from_scipy or from_networkx",
    r"(?i)(strict )?(di)?graph\b[^\n]*\{": "Graphviz's DOT, which cannot be read; save it as GraphML or GML",
    r"(.*\n)?[ 0-9]+\n(?i:[rcpi][suhzr][ae])( +[0-9]+){3}": "a Harwell–Boeing matrix, which "
    "cannot be read; convert it with scipy.io.hb_read, or take its Matrix Market form",
}
_NETWORKX_COMMENTS = re.compile(r"#.*\n+# GMT \w{3} \w{3} ")
_FORMAT_OF_SUFFIX = {f".{name}": name for name in ("tra", "drn", "gml", "graphml", "adjlist", "lgl", "ncol")}
_FORMAT_OF_SUFFIX |= {".paj": "pajek", ".sbml": "sbml"} | dict.fromkeys((".sm", ".pm", ".prism"), "prism")


def detect_format(source: Source, asked: str | None) -> str:
    """One of the formats that `read` takes, or "table", "workbook" or OUR_BINARY."""
    head = source.head
    if not head:
        raise InputError("the file is empty")
    if head.startswith((b"PK\3\4", b"PK\5\6")) and asked in (None, "edges", "matrix", "npz"):
        return _archive_format(source)
    if asked not in (None, "edges", "matrix"):
        return asked
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    for signature, what in _UNREADABLE.items():
        if re.match(signature, head):
            raise InputError(f"this is {what}")
    if asked is not None and not (asked == "matrix" and head.startswith(b"%%MatrixMarket")):
        return "table"
    if source.suffix == ".mat" and b"\0" in head[:20] and not wide_encoding(head):
        return "mat"
    return _text_format(head[: 1 << 16].decode(wide_encoding(head) or "utf-8-sig", "replace"), source.suffix)


def _text_format(text: str, suffix: str) -> str:
    text = text.replace("\r", "\n").lstrip()
    if re.match(r"(?i)%{1,2}\s*MatrixMarket\s", text):
        return "mtx"
    if re.match(r"# Transitions \([A-Z]+\)\n", text):
        return "tra"
    content = "\n".join(line for line in text.split("\n") if not line.lstrip().startswith(("#", "%", "//")))
    for opening, name in _OPENINGS.items():
        if re.match(opening, content.lstrip()):
            return name
    if _NETWORKX_COMMENTS.match(text):
        return "adjlist"
    if suffix == ".jani" and text.startswith("{"):
        return "prism"
    for opening, what in _UNREADABLE_TEXT.items():
        if re.match(opening, content.lstrip()):
            raise InputError(f"this is {what}")
    if _FORMAT_OF_SUFFIX.get(suffix) != "prism":
        refuse_other_languages(content)
    if lgl.is_lgl(text.split("\n")):
        return "lgl"
    if suffix == ".mtx":
        # Read as an edge list, its line of sizes would pass for a transition.
        raise InputError("the %%MatrixMarket line is missing; if this is an edge list, say --format edges")
    named = _FORMAT_OF_SUFFIX.get(suffix, "table")
    return "table" if named == "prism" and not re.search(r"\b(module|const)\b", text) else named


def _archive_format(source: Source) -> str:
    names = source.archive().namelist()
    if binary.MARK in names:
        if not source.in_place:
            raise InputError("a network in markovsync's binary form must be a plain file; decompress it")
        return OUR_BINARY
    if "xl/workbook.xml" in names:
        return "workbook"
    if any(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError("this zip archive is neither .npz nor .xlsx; unpack it, or save the sheet as .xlsx")
