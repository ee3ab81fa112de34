import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from lvcsr.jit import cached_njit
from lvcsr.quantized.norm import layer_norm

ROOT = Path(__file__).parents[2]


def double(number):
    return 2 * number


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_cut_machine_code_is_compiled_and_stored_again(tmp_path, monkeypatch, suffix, share):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert cached_njit(double)(2) == 4
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(share * path.stat().st_size))
    for loaded in 0, 1:
        compiled = cached_njit(double)
        assert compiled(21) == 42
        assert sum(compiled.stats.cache_hits.values()) == loaded


def test_no_kernel_uses_the_cache_that_does_not_heal():
    sources = [path for top in ("lvcsr", "lm", "lexicon") for path in (ROOT / top).rglob("*.py")]
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == ["jit.py"]


def test_a_stored_kernel_runs_without_numbas_library():
    program = """
import sys, numpy as np
from lvcsr.quantized.norm import layer_norm
x = layer_norm(np.array([[1, 3]]), np.ones((2, 2), "f4"))
print(x.round(), "numba.np.linalg" in sys.modules)
"""
    assert layer_norm(np.array([[1, 3]]), np.ones((2, 2), "f4")).round().tolist() == [[0, 2]]
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == "[[0. 2.]] False\n"
