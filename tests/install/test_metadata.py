import ast
import re
import sys
from pathlib import Path

import markovsync as ms

ROOT = Path(__file__).resolve().parents[2]
OPTIONAL = {"mpi4py", "petsc4py", "slepc4py", "networkx", "pyarrow", "libsbml", "stormpy"}


def test_the_citation_names_this_version():
    assert f"\nversion: {ms.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_declared_dependencies_are_the_imported_ones():
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    declared = re.findall(r'"(\w+)>=', re.search(r"\ndependencies = \[(.*?)\]", project, re.DOTALL)[1])
    imported = set()
    for path in (ROOT / "src" / "markovsync").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names - OPTIONAL - {"markovsync", "mpl_toolkits"} == set(declared)
