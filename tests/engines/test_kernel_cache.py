"""A cached kernel is used exactly as long as it is right, and no fault in the cache ends a job."""

import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest

from markovsync.engines.kernels import compiler

KERNEL = "from markovsync.engines.kernels.compiler import kernel\n"
FILES = {
    "__init__": "",
    "limits": "LEAST, UNUSED = 20, 1\n",
    "tables": """
import collections, numpy
TABLE = numpy.arange(5000)
Pair = collections.namedtuple("Pair", "first second")
""",
    "emitting": "def emit(builder, a, b): return builder.add(a, b)\n",
    "instructions": """
from numba.extending import intrinsic
from .emitting import emit
@intrinsic
def combine(_, a, b):
    return a(a, b), lambda context, builder, signature, values: emit(builder, *values)
""",
    "helpers": f"""{KERNEL}
from . import limits
from .instructions import combine
STEP = 300
@kernel(inline="always")
def inlined(x, more=4000): return x + more
@kernel(error_model="numpy")
def called(x): return combine(x, STEP) + limits.LEAST
def bystander(): return 7
""",
    "main": f"""{KERNEL}
from .helpers import called, inlined
from .tables import TABLE
@kernel()
def answer(pair): return called(inlined(pair.first)) + TABLE[2500 * pair.second]
""",
}
ANSWER = 5 + 4000 + 300 + 20 + 2500


class Package:
    """Its kernel reaches into the other files in every way that Numba allows."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        assert old in FILES[name]
        (self.folder / f"{name}.py").write_text(FILES[name].replace(old, new))

    def load(self):
        """Anew, as another process would."""
        self.forget()
        self._answer = importlib.import_module("upgraded.main").answer
        self._pair = sys.modules["upgraded.tables"].Pair(first=5, second=1)

    def call(self):
        """The answer, and whether the cache had the kernel."""
        return self._answer(self._pair), bool(self._answer.stats.cache_hits)

    def run(self):
        self.load()
        return self.call()

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "upgraded"]:
            del sys.modules[name]


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiler._Cache, "failed", False)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would miss an edit within one second.
    package = Package(tmp_path / "upgraded")
    monkeypatch.syspath_prepend(tmp_path)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "change"),
    [
        ("helpers", "x + more", "more - x", -10),
        ("helpers", "more=4000", "more=4001", 1),
        ("helpers", "STEP = 300", "STEP = 302", 2),
        ("helpers", '"numpy"', '"python"', 0),
        ("limits", "20", "23", 3),
        ("emitting", "builder.add", "builder.sub", -600),
        ("tables", "arange(5000)", "arange(5000); TABLE[2500] = 0", -2500),
        ("tables", "first second", "second first", 0),
    ],
)
def test_a_change_in_another_file_renews_the_kernel(package, name, old, new, change):
    assert package.run() == (ANSWER, False)
    package.edit(name, old, new)
    assert [package.run(), package.run()] == [(ANSWER + change, False), (ANSWER + change, True)]


def test_a_change_that_no_kernel_reads_costs_nothing(package):
    package.run()
    package.edit("helpers", "return 7", "return 8")
    package.edit("limits", "20, 1", "20, 2")
    package.edit("main", "@kernel()", "# a remark\n@kernel()")
    assert package.run() == (ANSWER, True)


def test_a_job_that_outlives_an_upgrade_leaves_no_old_kernel(package):
    package.load()
    package.edit("limits", "20", "21")
    assert [package.call(), package.run()] == [(ANSWER, False), (ANSWER + 1, False)]


@pytest.mark.parametrize("place", ["NUMBA_CACHE_DIR", "home"])
def test_a_cache_away_from_the_package(package, tmp_path, monkeypatch, place):
    (package.folder / "__pycache__").touch()  # No folder can be made there, not even by root.
    if place == "home":
        monkeypatch.setenv("HOME", str(tmp_path / place))
        monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    else:
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / place))
    assert [package.run(), package.run()] == [(ANSWER, False), (ANSWER, True)]
    assert any((tmp_path / place).rglob("main.answer-*"))
    package.edit("limits", "20", "21")
    assert package.run() == (ANSWER + 1, False)


def test_a_kernel_compiles_where_no_cache_can_be_written():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no place for a cache
    assert compiler.kernel()(namespace["double"])(21) == 42


@pytest.mark.parametrize("kept", [0, 40, 400])
def test_a_damaged_file_is_replaced(package, kept):
    package.run()
    (path,) = package.folder.rglob("main.answer-*")
    path.write_bytes(path.read_bytes()[:kept])
    assert [package.run(), package.run()] == [(ANSWER, False), (ANSWER, True)]


def test_a_full_quota_revives_no_old_kernel(package, monkeypatch):
    def refuse(path, _):
        path.touch()
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    package.run()
    stored = set(package.folder.rglob("*"))
    package.edit("limits", "20", "21")
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert package.run() == package.run() == (ANSWER + 1, False)
    assert compiler.cache_folder() is None and set(package.folder.rglob("*")) == stored
