import nibabel as nib
import numpy as np
import pytest
from nibabel.gifti import GiftiDataArray, GiftiImage

from boldscope.compute.errors import InputError
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.grid import Mask
from boldscope.compute.io.surfaces import read_surface
from boldscope.compute.mesh import Mesh
from boldscope.compute.rois.surface import Surface, map_to_surface
from support.damage import read_damaged
from support.data import centred_grid

VERTICES = 10 * np.vstack([np.eye(3), -np.eye(3)]).astype(np.float32)
FACES = np.array(
    [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]],
    np.int32,
)
NAMES = ["lh.white", "a.surf.gii", "a.vtk", "a.nv"]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def save_freesurfer(path, volume):
    axes = dict(zip(("xras", "yras", "zras"), volume.header["Mdc"], strict=True))
    info = {"head": [20], "valid": "1", "filename": "", "volume": volume.shape, **axes}
    info |= {"voxelsize": volume.header["delta"], "cras": volume.header["Pxyz_c"]}
    to_tkr = volume.header.get_vox2ras_tkr() @ np.linalg.inv(volume.affine)
    tkr = nib.affines.apply_affine(to_tkr, VERTICES)
    nib.freesurfer.write_geometry(path, tkr, FACES, "simulated", info)


def save(path, meta=None, space=0):
    if path.suffix == ".gii":
        points = GiftiDataArray(VERTICES, "pointset", meta=meta)
        points.coordsys.dataspace = space
        GiftiImage(darrays=[points, GiftiDataArray(FACES, "triangle")]).to_filename(path)
    elif path.suffix == ".vtk":
        path.write_text(
            "# vtk DataFile Version 3.0\nSPACE=LPS\nASCII\nDATASET POLYDATA\nPOINTS 6 float\n"
            f"{lines(VERTICES * [-1, -1, 1])}POLYGONS 8 32\n{lines([3, *face] for face in FACES)}"
        )
    elif path.suffix == ".nv":
        path.write_text(f"# inside out\n6\n{lines(VERTICES)}8\n{lines(FACES[:, ::-1] + 1)}")
    else:
        affine = np.array([[0, 2, 0, -9], [-1, 0, 0, 30], [0, 0, 1.5, 4], [0, 0, 0, 1]])
        save_freesurfer(path, nib.MGHImage(np.zeros((4, 6, 8), np.uint8), affine))
    return path


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_world_mesh_facing_outward(tmp_path, name):
    mesh = read_surface(save(tmp_path / name)).mesh
    np.testing.assert_allclose(mesh.vertices_mm, VERTICES, atol=1e-4)
    np.testing.assert_allclose(mesh.normals, VERTICES / 10, atol=1e-4)


@pytest.mark.parametrize(("space", "shift_mm"), [(0, 5), (1, 0), (3, 0)])
def test_freesurfers_offset_is_added_only_to_gifti_of_no_stated_space(tmp_path, space, shift_mm):
    surface = read_surface(save(tmp_path / "a.gii", {"VolGeomC_R": "5"}, space))
    np.testing.assert_allclose(surface.mesh.vertices_mm - VERTICES, [[shift_mm, 0, 0]] * 6)


@pytest.mark.parametrize("name", NAMES)
def test_damaged_surfaces_are_read_or_refused(tmp_path, name):
    for surface in read_damaged(save(tmp_path / name), read_surface):
        assert np.isfinite(surface.mesh.normals[surface.mesh.faces]).all()


def test_values_on_a_surface_are_not_taken_for_one(tmp_path):
    GiftiImage(darrays=[GiftiDataArray(VERTICES[0])]).to_filename(tmp_path / "a.func.gii")
    with pytest.raises(InputError, match="not its shape"):
        read_surface(tmp_path / "a.func.gii")


def test_real_surfaces_face_outward_and_say_if_they_are_inflated(real_data):
    brainnet = read_surface(real_data / "brainnet/BrainMesh_ICBM152Left.nv")
    gifti = read_surface(real_data / "surfaces/Conte69.L.inflated.32k_fs_LR.surf.gii")
    assert (gifti.layer, len(gifti.mesh.vertices_mm)) == ("unfolded", 32492)
    assert brainnet.mesh.vertices_mm[:, 0].mean() < -15
    for mesh in (brainnet.mesh, gifti.mesh):
        assert mesh.normals[mesh.vertices_mm[:, 0].argmin(), 0] < -0.9


@pytest.mark.parametrize(("layer", "depth_mm"), [("white", 1.5), ("middle", 0), ("pial", -1.5)])
def test_a_vertex_takes_the_grey_matter_at_fibre_ends_or_else_along_its_normal(layer, depth_mm):
    grid = centred_grid((61, 61, 61), 0.5)
    inside = np.ones(grid.shape, dtype=bool)
    inside[:, :, :20] = False
    mask = Mask.from_array(inside, grid)
    fibre = Streamlines.from_lines([np.array([[10, -6, 0], [10, 2, 0]])])
    mapping = map_to_surface(Surface(Mesh(VERTICES, FACES), layer, "a"), mask, fibre)
    sampled_mm = mapping.project(mask.world_mm)
    assert mapping.by_fibres.tolist() == [True] + [False] * 5
    np.testing.assert_allclose(sampled_mm[0], [10, 3.5, 0])
    np.testing.assert_allclose(sampled_mm[1:5], VERTICES[1:5] * (1 + depth_mm / 10), atol=0.15)
    assert np.isnan(sampled_mm[5]).all()
