import gzip
import zipfile

import numpy as np
import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.io.tracts import read_tracts
from boldscope.compute.template import share_in_brain
from support.damage import read_damaged
from support.fibres import save_tracts, simulated_bundles

LINES = simulated_bundles(12, n_points=6)
NAMES = ["a.trk", "a.TRK.gz", "a.tck", "a.trx", "binary.vtk", "text.vtk"]
LAS = {
    "voxel_to_rasmm": np.array([[-2, 0, 0, 90], [0, 2, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1]]),
    "voxel_sizes": (2, 2, 2),
    "dimensions": (91, 109, 91),
    "voxel_order": "LAS",
}


def save(path):
    points, head = LINES.points_mm, "# vtk DataFile Version {}\nlines\n{}\nDATASET POLYDATA\n"
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(save(path.with_name("plain.trk")).read_bytes(), mtime=0))
    elif path.suffix == ".trx":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("positions.3.float32", points.tobytes())
            archive.writestr("offsets.uint32", LINES.offsets[:-1].astype("<u4").tobytes())
    elif path.name == "binary.vtk":
        cells = np.column_stack([np.full(12, 6), np.arange(72).reshape(12, 6)]).astype(">i4")
        start = (head.format("3.0", "BINARY") + "POINTS 72 float\n").encode()
        path.write_bytes(
            start + points.astype(">f4").tobytes() + b"\nLINES 12 84\n" + cells.tobytes()
        )
    elif path.name == "text.vtk":
        xyz, offsets, ids = (" ".join(map(str, a)) for a in (points.flat, LINES.offsets, range(72)))
        path.write_text(
            f"{head.format('5.1', 'ASCII')}POINTS 72 float\n{xyz}\nLINES 13 72\n"
            f"OFFSETS vtktypeint64\n{offsets}\nCONNECTIVITY vtktypeint64\n{ids}\n"
        )
    else:
        save_tracts(path, LINES, LAS if path.suffix == ".trk" else None)
    return path


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_world_points(tmp_path, name):
    found = read_tracts(save(tmp_path / name))
    np.testing.assert_allclose(found.points_mm, LINES.points_mm, atol=1e-4)
    np.testing.assert_array_equal(found.offsets, LINES.offsets)
    assert found.warnings == ()


@pytest.mark.parametrize("name", NAMES)
def test_damaged_tracts_are_read_or_refused(tmp_path, name):
    for found in read_damaged(save(tmp_path / name), read_tracts):
        assert np.isfinite(found.points_mm).all()
        assert found.n_points.min() >= 2


@pytest.mark.parametrize("name", NAMES)
def test_too_many_streamlines_are_refused_with_the_setting(tmp_path, monkeypatch, name):
    monkeypatch.setenv("BOLDSCOPE_MAX_STREAMLINES", "11")
    with pytest.raises(InputError, match="BOLDSCOPE_MAX_STREAMLINES"):
        read_tracts(save(tmp_path / name))


def test_single_points_are_dropped_and_counted(tmp_path):
    lines = Streamlines.from_lines([np.ones((1, 3)), np.eye(3)])
    found = read_tracts(save_tracts(tmp_path / "a.tck", lines))
    assert found.n_points.tolist() == [3]
    assert "1 of 2 streamlines" in found.warnings[0]


def test_real_tracts_lie_in_the_brain_on_their_named_side(real_data):
    for path in (real_data / "tracts/formats").iterdir():
        found = read_tracts(path)
        assert share_in_brain(found.points_mm) > 0.99
        assert "_R." not in path.name or (found.points_mm[:, 0] > 0).all()
    assert "no origin" in read_tracts(real_data / "tracts/hcp1065_original_header").warnings[0]
