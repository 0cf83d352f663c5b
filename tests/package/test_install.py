"""Installed away from the checkout, from a wheel or from a git URL, the dashboard is whole."""

import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest

from support.browser import serving
from support.data import noise, save_nifti

ROOT = Path(__file__).parents[2]
SHIPPED = ("app", "assets", "atlases", "compute")
PIP = sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit of its own, so that this tests what is here now."""
    copy = tmp_path_factory.mktemp("repository")
    for name in SHIPPED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    author = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for words in (("init", "-q"), ("add", "."), (*author, "commit", "-qm", "Copy")):
        subprocess.run(["git", *words], cwd=copy, check=True)
    return copy


def names_in(folder):
    files = (path for name in SHIPPED for path in (folder / name).rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in files if "__pycache__" not in path.parts}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_serves_a_run_beside_its_map(repository, tmp_path, origin):
    source, site = f"git+{repository.as_uri()}", tmp_path / "site"
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", "--no-deps", "-w", tmp_path, repository], check=True)
        (source,) = tmp_path.glob("*.whl")
    subprocess.run([*PIP, "install", "--no-deps", "--target", site, source], check=True)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "bin",
        "boldscope",
    }
    assert names_in(site / "boldscope") == names_in(repository)

    # A mark that only the installed copy has proves that the checkout is not what answers.
    (site / "boldscope/assets/installed.txt").write_text(origin)
    bold = save_nifti(tmp_path / "bold.nii", noise((8, 8, 8, 20)), code=4)
    statmap = save_nifti(tmp_path / "t.nii", np.full((8, 8, 8), 5.0), description="SPM{T_[18.0]}")
    command = sys.executable, site / "bin/boldscope"
    with serving(bold, "--map", statmap, command=command, cwd=tmp_path, PYTHONPATH=site) as server:
        for route, expected in {
            "healthz": b"ok",
            "": b"assets/main.mjs",
            "assets/installed.txt": origin.encode(),
            "arrays/mips": b"512 voxels",
            "arrays/regions": b"Left thalamus",
        }.items():
            with urlopen(server.address + route) as response:
                assert expected in response.read(), route
