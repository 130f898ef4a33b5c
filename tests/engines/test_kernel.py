"""No fault in the cache of compiled kernels ends a job."""

import errno

import numba
import pytest

from markovsync.engines.kernels import compiler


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
