import h5py
import numpy as np
import pytest
from scipy.io import savemat

from boldscope.compute.errors import InputError
from boldscope.compute.io.confounds import MOTION, read_confounds
from boldscope.compute.io.events import read_events, write_events
from boldscope.compute.io.timing import RunTiming
from boldscope.compute.questions import UnsettledError
from support.studies import FSF, cell, put, save_feat, save_spm

RUN = RunTiming(tr_s=2.0, n_volumes=10)
IN_SCANS = RunTiming(2.0, 10, "scans")


def trials(events):
    return {
        c.name: np.column_stack([c.onsets_s, c.durations_s, c.amplitudes]).tolist()
        for c in events.conditions
    }


def test_untidy_events_are_sorted_and_what_was_dropped_is_counted(tmp_path):
    rows = [
        "onset duration trial_type modulation",
        "9 0 a 2",
        "-2 n/a a 1",
        "n/a 1 a 1",
        "4 1 n/a 1",
    ]
    events = read_events(put(tmp_path / "e.tsv", "\n".join(rows).replace(" ", "\t")))
    assert trials(events) == {"a": [[-2, 0, 1], [9, 0, 2]]}
    assert any("2 of 4 rows without an onset" in note for note in events.warnings)
    assert any("1 of 4 rows without a duration" in note for note in events.warnings)


def test_condition_names_are_opaque_and_survive_export(tmp_path):
    names = ["1", "01", "go left", "2-back", "<b>", "=1+1", "NA", "null"]
    rows = "".join(f"{k}\t1\t{name}\n" for k, name in enumerate(names))
    events = read_events(put(tmp_path / "e.tsv", f"onset\tduration\ttrial_type\n{rows}"))
    assert set(events.names) == set(names)
    write_events(tmp_path / "out.tsv", events)
    assert trials(read_events(tmp_path / "out.tsv")) == trials(events)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5 2 1\n8 2 0.5\n", [[1.5, 2, 1], [8, 2, 0.5]]),
        ("1,5\t2\t1\r\n8\t2\t0,5\r\n", [[1.5, 2, 1], [8, 2, 0.5]]),
        ("1.5,2,1\n8,2,0.5\n", [[1.5, 2, 1], [8, 2, 0.5]]),
        ("# go\n1.5 2 1\n", [[1.5, 2, 1]]),
        ("1.5:2 8*0.5:2\n", [[1.5, 2, 1], [8, 2, 0.5]]),
        ("1.5 *\n", [[1.5, 0, 1]]),
        ("1 4 9 16\n", [[t, 0, 1] for t in (1, 4, 9, 16)]),
        ("0\n0\n1\n1\n0\n0\n0\n1\n0\n0\n", [[4, 4, 1], [14, 2, 1]]),
    ],
)
def test_fsl_and_afni_timing_is_told_from_its_content(tmp_path, content, expected):
    assert trials(read_events(put(tmp_path / "go.txt", content), RUN)) == {"go": expected}


def test_a_folder_gives_a_condition_for_each_file_that_has_trials(tmp_path):
    for name, content in {"a.txt": "1 2 1\n", "b.1D": "3:1\n", "c.txt": "0 0 0\n"}.items():
        put(tmp_path / name, content)
    events = read_events(tmp_path, RUN)
    assert trials(events) == {"a": [[1, 2, 1]], "b": [[3, 1, 1]]}
    assert '"c" has no trials' in events.warnings[0]


def test_afni_timing_of_several_runs_asks_which_one_this_is(tmp_path):
    path = put(tmp_path / "go.1D", "1 5 9\n*\n2 7\n")
    with pytest.raises(UnsettledError, match="--events-run") as asked:
        read_events(path, RunTiming(2.0, 10, names=("run-03_bold.nii",)))
    assert (asked.value.choices, asked.value.suggestion) == ((1, 2, 3), 3)
    assert trials(read_events(path, RunTiming(events_run=3))) == {"go": [[2, 0, 1], [7, 0, 1]]}


@pytest.mark.parametrize(
    "onsets", [{"a": [1, 8]}, {"a": [1], "b": [8]}, {"a": [1, 2], "b": [7, 8]}]
)
def test_spm_conditions_ask_for_their_unit_and_convert_scans(tmp_path, onsets):
    variables = {"names": cell(*onsets), "onsets": cell(*onsets.values())}
    savemat(tmp_path / "c.mat", {**variables, "durations": cell(*[1.0] * len(onsets))})
    with pytest.raises(UnsettledError, match="--onset-unit scans, the likely one"):
        read_events(tmp_path / "c.mat", RUN)
    expected = {name: [[2 * t, 2, 1] for t in times] for name, times in onsets.items()}
    assert trials(read_events(tmp_path / "c.mat", IN_SCANS)) == expected


def test_conditions_in_a_mat_file_of_version_7_3_are_read(tmp_path):
    cells = {"names": ["go", "stop"], "onsets": [[1, 8], [3, 5]], "durations": [[1], [0]]}
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        for name, items in cells.items():
            references = []
            for at, item in enumerate(items):
                is_text = isinstance(item, str)
                data = np.array(list(item.encode()), "u2") if is_text else np.array(item, float)
                stored = file.create_dataset(f"#refs#/{name}{at}", data=data[:, None])
                stored.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
                references.append([stored.ref])
            stored = file.create_dataset(name, data=references, dtype=h5py.ref_dtype)
            stored.attrs["MATLAB_class"] = np.bytes_("cell")
    with (tmp_path / "c.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert trials(read_events(tmp_path / "c.mat", IN_SCANS)) == {
        "go": [[2, 2, 1], [16, 2, 1]],
        "stop": [[6, 0, 1], [10, 0, 1]],
    }


@pytest.mark.parametrize(("units", "scale"), [("scans", 2), ("secs", 1)])
def test_an_spm_mat_of_one_condition_states_its_own_unit(tmp_path, units, scale):
    path = save_spm(tmp_path / "SPM.mat", [("/x/f.nii", {"go": [3]})], units)
    assert trials(read_events(path, RUN)) == {"go": [[3 * scale, scale, 1]]}
    other = read_events(path, RunTiming(2.0, 10, names=("y/other.nii",)))
    assert "it was fitted to f.nii" in other.warnings[0]
    with pytest.raises(InputError, match=r"10 scans.*12 volumes"):
        read_events(path, RunTiming(2.0, 12))


def test_a_second_level_spm_mat_says_that_it_has_no_onsets(tmp_path):
    with pytest.raises(InputError, match="second-level"):
        read_events(save_spm(tmp_path / "SPM.mat"), RUN)


def test_feats_onsets_move_for_a_run_that_still_has_its_deleted_volumes(tmp_path):
    feat = save_feat(tmp_path / "a.feat", FSF.replace("(ndelete) 0", "(ndelete) 2"))
    for n_volumes, first_s in ((8, 2), (10, 7)):
        events = read_events(feat, RunTiming(2.5, n_volumes))
        assert events.condition("go left").onsets_s[0] == first_s


MOVES = np.array([[0.0] * 6, [0.1, 0.2, 0.3, 0.001, 0.002, 0.003]])


@pytest.mark.parametrize(
    ("name", "header", "values"),
    [
        ("rp_a.txt", "", MOVES),
        ("a.par", "", MOVES[:, [3, 4, 5, 0, 1, 2]]),
        ("a.1D", "", np.hstack([np.degrees(MOVES[:, [5, 3, 4]]), MOVES[:, [2, 0, 1]]])),
        ("new.tsv", "\t".join(MOTION), MOVES),
        ("old.tsv", "X\tY\tZ\tRotX\tRotY\tRotZ", MOVES),
    ],
)
def test_motion_from_every_program_arrives_in_mm_and_radians(tmp_path, name, header, values):
    np.savetxt(tmp_path / name, values, delimiter="\t", header=header, comments="")
    confounds = read_confounds(tmp_path / name, 2)
    assert confounds.names == MOTION
    np.testing.assert_allclose(confounds.values, MOVES)
    with pytest.raises(InputError, match="2 rows, and the run has 3 volumes"):
        read_confounds(tmp_path / name, 3)


def test_a_missing_first_confound_takes_its_columns_mean(tmp_path):
    confounds = read_confounds(put(tmp_path / "c.tsv", "fd\tcsf\nn/a\t1\n2\t1\n4\t1\n"), 3)
    assert (confounds.values[:, 0].tolist(), confounds.warnings) == ([3, 2, 4], ())


@pytest.mark.parametrize("line", [0, 4])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path, line):
    rows = [f"{2 * trial}\t1\t1" for trial in range(6)]
    rows[line] = "#DIV/0!\t1\t1"
    (tmp_path / "go.txt").write_text("\n".join(["# onset, duration, weight", *rows]))
    with pytest.raises(InputError, match="#DIV/0!"):
        read_events(tmp_path / "go.txt", RUN)
