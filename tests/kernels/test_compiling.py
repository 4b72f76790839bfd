import importlib
import sys

import pytest

KERNEL = """
from numba import types
from palmverify.kernels.compiling import compiled

@compiled(types.float64)
def twice(x):
    return 2 * x
"""


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbi", 40), ("nbc", 100)])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "small_kernel.py").write_text(KERNEL)

    def load():
        monkeypatch.delitem(sys.modules, "small_kernel", raising=False)
        return importlib.import_module("small_kernel").twice

    load()
    (damaged,) = tmp_path.rglob(f"*.{suffix}")
    damaged.write_bytes(damaged.read_bytes()[:kept])
    assert load()(1.5) == 3
    assert sum(load().stats.cache_hits.values()) == 1
