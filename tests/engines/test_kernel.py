"""No fault in the cache of compiled kernels ends a job."""

import errno

import numba
import numpy as np
import pytest

import markovsync as ms
from markovsync.engines.kernels import compiler, gram_schmidt
from markovsync.network import internals


@pytest.fixture
def double(tmp_path, monkeypatch):
    """Defines a kernel anew, as another process would, and calls it. Returns how often the cache had it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler._ForgivingCache, "failed", False)
    (tmp_path / "double.py").write_text("def double(x):\n    return 2 * x\n")

    def call():
        names = {"__name__": __name__}
        exec(compile((tmp_path / "double.py").read_text(), tmp_path / "double.py", "exec"), names)
        compiled = compiler.kernel()(names["double"])
        assert compiled(21) == 42
        return sum(compiled.stats.cache_hits.values())

    return call


def test_a_kernel_compiles_where_no_cache_can_be_written():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no place for a cache
    assert compiler.kernel()(namespace["double"])(21) == 42


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_replaced(double, tmp_path, suffix, kept):
    double()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert (double(), double()) == (0, 1)


def test_a_full_quota(double, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", refuse)
    assert double() == 0 and compiler.cache_folder() is None


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize(("count", "size"), [(1, 1), (3, 1024), (4, 1025), (9, 5000)])
def test_gram_schmidt_equals_numpy(count, size, threaded):
    *rows, vector = np.random.default_rng(0).standard_normal((count + 1, size, 2)) @ [1, 1j]
    rows, rest = np.array(rows), vector.copy()
    overlaps = gram_schmidt.overlaps(rows, vector, threaded)
    gram_schmidt.subtract(rows, overlaps, rest, threaded)
    assert overlaps == pytest.approx(rows.conj() @ vector, rel=1e-12)
    assert rest == pytest.approx(vector - overlaps @ rows, rel=1e-11)


def test_vectors_that_are_too_long_for_the_cache_give_the_same_products():
    """From this length on, the kernels look ahead in their lists of entries."""
    matrix = internals(ms.models.shortcuts(400_000, 1)).generator.matrix
    vector, whole = np.exp(1j * np.arange(400_000)), matrix.with_diagonal(matrix.diagonal + 1j)
    assert abs(matrix.dot(vector, 1j) - whole @ vector).max() < 1e-12 * abs(matrix.diagonal).max()
