import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from boldscope.compute.bold import wavelets


@given(n_volumes=st.integers(2, 400), data=st.data())
def test_coefficients_equal_pywavelets_and_invert(n_volumes, data):
    depth = data.draw(st.integers(1, wavelets.full_depth(n_volumes)))
    series = np.random.default_rng(n_volumes).standard_normal((3, n_volumes))
    ours = wavelets.forward(series, depth)
    bands = wavelets.bands(n_volumes, depth)
    approximation = series
    for band in bands[:-1]:
        n = approximation.shape[1]
        approximation, detail = pywt.dwt(approximation, "bior4.4", "reflect")
        # PyWavelets stores two mirrored coefficients before the first, and more after the last.
        approximation = approximation[:, 2 : 2 + (n + 1) // 2]
        np.testing.assert_allclose(ours[:, band], detail[:, 2 : 2 + n // 2], atol=1e-4)
    np.testing.assert_allclose(ours[:, bands[-1]], approximation, atol=1e-4)
    np.testing.assert_allclose(wavelets.inverse(ours, depth), series, atol=1e-4)


def test_a_level_beyond_the_series_is_refused():
    with pytest.raises(ValueError, match="no wavelet level 4"):
        wavelets.forward(np.zeros((1, 8)), 4)


def test_kernels_are_cached_where_the_package_cannot_be_written(tmp_path):
    package, home = tmp_path / "package", tmp_path / "home"
    package.mkdir()
    shutil.copy(wavelets.__file__, package)
    (package / "__pycache__").touch()  # unlike permissions, a file in the way also stops root
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    code = (
        "import numpy, wavelets; wavelets.forward(numpy.ones((1, 8)), 1); "
        "print(len(wavelets._analyse.stats.cache_hits))"
    )
    command = [sys.executable, "-c", code]
    hits = [int(subprocess.check_output(command, cwd=package, env=environment)) for _ in range(2)]
    assert hits == [0, 1]
