import nibabel as nib
import numpy as np
import pytest
from flask import Flask

from boldscope.app import layout  # noqa: F401 - registers every download and step
from boldscope.app.exports.saved_views import serve_views
from boldscope.app.page import Page
from boldscope.app.settings import Settings
from boldscope.app.site import site_for
from boldscope.app.view.model import View
from boldscope.app.wiring.downloads import serve_download
from boldscope.compute.progress import silent
from support.data import noise, save_nifti

SHAPE = (8, 9, 7)
# Stored right to left, so a writer that reorients or forgets to would be caught.
AFFINE = np.array([[-10.0, 0, 0, 35], [0, 10, 0, -60], [0, 0, 10, -15], [0, 0, 0, 1]])


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports") / 'a lab\'s "data"'
    folder.mkdir()
    values = noise(SHAPE, 1, sd=1, baseline=0)
    values[:2, 2:5, 2:5] += 6
    values[6:, 6:, :2] -= 6
    title = 'SPM{T_[40.0]} - contrast 1: =1+1 "a"/../b'
    save_nifti(folder / "spmT_0001.nii", values, AFFINE, code=4, description=title)
    save_nifti(folder / "run.nii", noise((*SHAPE, 64)), AFFINE, code=4)
    nib.save(nib.Nifti1Image(np.ones(SHAPE, np.uint8), AFFINE), folder / "mask.nii")
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n10\t8\t=1+1\n90\t8\tb\n")
    np.savetxt(folder / "rp_run.txt", noise((64, 6), 2, sd=0.01, baseline=0))
    return {
        "data": folder / "run.nii",
        "maps": (folder / "spmT_0001.nii",),
        "mask": folder / "mask.nii",
        "events": folder / "events.tsv",
        "confounds": folder / "rp_run.txt",
    }


@pytest.fixture
def settings(files, tmp_path):
    return Settings(**files, work=tmp_path / "work")


@pytest.fixture
def page(settings):
    """Give a page that computes what it lacks."""
    return lambda **view: Page(site_for(settings), View(**view), silent)


@pytest.fixture
def client(settings):
    server = Flask(__name__)
    server.config["BOLDSCOPE"] = settings
    server.add_url_rule("/downloads/<name>", "downloads", serve_download)
    server.add_url_rule("/views", "views", serve_views, methods=["GET", "POST"])
    return server.test_client()
