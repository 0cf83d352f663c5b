"""Where compiled kernels are kept, and how many threads they and BLAS may use."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from boldscope import compute

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs XDG folders and affinity")

KERNEL = "from numba import njit\n@njit(cache=True)\ndef one():\n    return 1\n"


def python(code, cwd=None, **variables):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "OMP", "OPENBLAS"))}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=cwd, env=kept | variables, text=True).split()


def test_kernels_are_cached_where_neither_the_package_nor_home_can_be_written(tmp_path):
    shutil.copy(Path(compute.__file__).with_name("kernel_cache.py"), tmp_path)
    (tmp_path / "kernel.py").write_text(KERNEL)
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()  # unlike permissions, a file in the way also stops root
    home = str(tmp_path / "home")
    code = (
        "import numba, kernel_cache; kernel_cache.ensure_kernel_cache(); from kernel import one; "
        "one(); print(len(one.stats.cache_hits))"
    )

    def hits():
        return python(code, tmp_path, HOME=home, XDG_CACHE_HOME=home, TMPDIR=str(tmp_path))

    assert [hits(), hits()] == [["0"], ["1"]]
    (folder,) = tmp_path.glob("boldscope-kernels-*")
    folder.chmod(0o777)
    assert hits() == ["0"], "a folder that others can write must not be trusted"


@pytest.mark.parametrize(
    ("start", "variables"),
    [
        ("", {"OMP_NUM_THREADS": "1"}),
        ("import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); ", {}),
    ],
    ids=["variable", "affinity"],
)
def test_blas_keeps_to_the_cores_given(start, variables):
    code = (
        "import scipy.linalg, threadpoolctl; from boldscope.compute.cores import n_cores; "
        "print(n_cores(), max(pool['num_threads'] for pool in threadpoolctl.threadpool_info()))"
    )
    assert python(start + code, **variables) == ["1", "1"]
