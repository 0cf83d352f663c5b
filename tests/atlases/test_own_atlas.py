import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boldscope.compute.errors import InputError
from boldscope.compute.io.labels import read_atlas, read_label_names
from support.data import centred_grid, save_nifti
from support.garbling import garbled

NAMES = {1: "Left", 2: "Médial", 300: "Right"}
TABLES = {
    "bids": "index\tname\n1\tLeft\n2\tMédial\n300\tRight\n",
    "spreadsheet": "Mine;;\r\nName;ID;Size\r\nLeft;1;0,5\r\n\r\nMédial;2;1,5\r\nRight;300;2\r\n",
    "list": "1 Left\n2 Médial\n300 Right",
    "mricron": "1 Left 2001\r\n2 Médial 2002\r\n300 Right 2101\r\n\r\n",
    "freesurfer": "#No. Label Name: R G B A\n1 Left 1 2 3 0\n2 Médial 4 5 6 0\n300 Right 7 8 9 0\n",
    "itk-snap": '1 9 0 0 1 1 1 "Left"\n2 0 9 0 1 1 1 "Médial"\n300 0 0 9 1 1 1 "Right"\n',
}
POINTS_MM = np.array([[-4, 0, 0], [0, 0, 0], [4, 0, 0]])


def label_image(folder, values=(1, 2, 300), mirrored=False):
    data = np.float32(values)[:, None, None] * np.ones((3, 3, 3), np.float32)
    affine = centred_grid(data.shape).affine
    if mirrored:
        data, affine = data[::-1], np.diag([-1, 1, 1, 1]) @ affine
    return save_nifti(folder / "mine.nii", data, affine)


def table(folder, text, encoding="utf-8"):
    (folder / "names.txt").write_bytes(text.encode(encoding))
    return folder / "names.txt"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("form", TABLES)
def test_every_form_of_table_gives_the_same_names(tmp_path, form, encoding):
    assert read_label_names(table(tmp_path, TABLES[form], encoding))[0] == NAMES


def test_a_workbook_gives_the_same_names(tmp_path):
    pd.DataFrame({"Value": NAMES.keys(), "Region": NAMES.values()}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    assert read_label_names(tmp_path / "a.xlsx")[0] == NAMES


@pytest.mark.parametrize("mirrored", [False, True])
def test_inexact_values_are_rounded_and_named_by_value_in_either_handedness(tmp_path, mirrored):
    image = label_image(tmp_path, (0.988, 2.02, 300), mirrored)
    atlas = read_atlas(image, table(tmp_path, TABLES["list"]))
    assert atlas.names_at(POINTS_MM) == ("Left", "Médial", "Right")
    assert any("rounded" in note for note in atlas.warnings)


def test_missing_repeated_and_unused_names_are_dealt_with_and_change_the_key(tmp_path):
    image = label_image(tmp_path)
    atlas = read_atlas(image, table(tmp_path, "1 Same\n2 Same\n7 Unused\n"))
    assert atlas.names == {1: "Same (1)", 2: "Same (2)", 300: "Region 300"}
    assert "no name for value 300" in atlas.warnings[0]
    assert "no voxel of value 7" in atlas.warnings[1]
    assert atlas.key != read_atlas(image).key


@pytest.mark.parametrize(
    ("values", "text", "message"),
    [
        ((0.1, 0.5, 0.9), "1 a", "not whole numbers"),
        ((0, 0, 0), "1 a", "largest value is 0"),
        ((1, 2, 3), "0 a\n1 b\n2 c", "one region off"),
        ((1, 2, 3), "7 a\n8 b", "names none of the values"),
        ((1, 2, 3), "1 a\n1 b", 'line 2: 1 is named both "a" and "b"'),
        ((1, 2, 3), "1 a\n2.5 b", "line 2.*not a whole number"),
        ((1, 2, 3), "a\nb\nc", "no line holds a value and a name"),
    ],
)
def test_what_could_misname_a_region_is_refused(tmp_path, values, text, message):
    with pytest.raises(InputError, match=message):
        read_atlas(label_image(tmp_path, values), table(tmp_path, text))


@settings(max_examples=150)
@given(st.sampled_from(list(TABLES.values())).flatmap(lambda text: garbled(text.encode())))
def test_a_damaged_table_is_read_or_refused_by_name(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged-names.txt"
    path.write_bytes(content)
    try:
        outcome = read_label_names(path)[0]
    except InputError as error:
        outcome = str(error)
    assert path.name in outcome if isinstance(outcome, str) else any(outcome.values())
