import subprocess
import sys

import nibabel as nib
import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.limits import Limit
from boldscope.compute.study.discovery.opening import open_study
from support.studies import lay_out, put

CAPPED = """
import numpy, resource, sys
from pathlib import Path
from boldscope.compute.errors import InputError
from boldscope.compute.io.events import read_events
from boldscope.compute.io.maps import read_map
from boldscope.compute.study.discovery.opening import open_study

numpy.linalg.det(numpy.eye(3))  # BLAS reserves its buffers on first use
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in map(Path, sys.argv[1:]):
    try:
        {".tsv": read_events, ".gz": read_map}.get(path.suffix, open_study)(path)
    except InputError as error:
        print(error)
"""


def claiming(path, shape):
    header = nib.Nifti1Header()
    header.set_data_shape(shape)
    header["vox_offset"] = 352
    return put(path, header.binaryblock + bytes(1000))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through /proc and rlimit")
def test_input_beyond_a_limit_is_refused_within_200_mb(tmp_path):
    with (tmp_path / "sparse.tsv").open("wb") as file:
        file.write(b"onset\n")
        file.truncate(2_000_000_000)
    cases = {
        claiming(tmp_path / "huge.nii", (2000,) * 4): "BOLDSCOPE_MAX_IMAGE_VALUES",
        claiming(tmp_path / "s/s1/bold.nii", (2000,) * 4).parents[1]: "BOLDSCOPE_MAX_IMAGE_VALUES",
        claiming(tmp_path / "hollow.nii.gz", (1500,) * 3): "truncated",
        tmp_path / "sparse.tsv": "BOLDSCOPE_MAX_TEXT_BYTES",
        put(tmp_path / "long.tsv", "onset\n" + "1\n" * 3_000_000): "BOLDSCOPE_MAX_TABLE_ROWS",
    }
    command = [sys.executable, "-c", CAPPED, *cases]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.stderr
    for line, expected in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert expected in line


@pytest.mark.parametrize("limit", Limit)
def test_each_limit_follows_its_setting(limit, monkeypatch):
    setting = f"BOLDSCOPE_MAX_{limit.name}"
    monkeypatch.setenv(setting, "1e2")
    limit.check(100, "a")
    with pytest.raises(InputError, match=f"limit of 100 .*{setting}"):
        limit.check(101, "a")
    monkeypatch.setenv(setting, "many")
    with pytest.raises(InputError, match="give a number"):
        limit.check(1, "a")


def test_the_search_of_a_folder_stops_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("BOLDSCOPE_MAX_STUDY_FILES", "2")
    with pytest.raises(InputError, match="BOLDSCOPE_MAX_STUDY_FILES"):
        open_study(lay_out(tmp_path, "s1/bold.nii s2/bold.nii s3/bold.nii"))
