import nibabel as nib
import pytest

from boldscope.compute.questions import UnsettledError
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run
from support.data import noise
from support.studies import put, save_spm


def save_run(folder, stored, unit="sec"):
    image = nib.Nifti1Image(noise((3, 3, 3, 10)), None)
    image.header.set_xyzt_units("mm", unit)
    image.header["pixdim"][4] = stored
    image.to_filename(folder / "bold.nii")
    return folder / "bold.nii"


@pytest.mark.parametrize(
    ("stored", "unit", "seconds", "doubt"),
    [
        (0.72, "sec", 0.72, ""),
        (2000, "msec", 2, ""),
        (2e6, "usec", 2, ""),
        (2000, "sec", 2, "milliseconds"),
        (2000, "unknown", 2, "milliseconds"),
        (2, "msec", 2, "in seconds"),
        (1, "sec", 1, "default"),
    ],
)
def test_a_headers_tr_is_converted_and_any_guess_is_stated(
    tmp_path, store, stored, unit, seconds, doubt
):
    tr = Scan(single_run(save_run(tmp_path, stored, unit)), store).tr
    assert (tr.seconds, tr.source) == (seconds, "header")
    assert [doubt in note for note in tr.warnings] == [True] * bool(doubt)


def test_the_order_is_user_sidecar_spm_header_and_conflicts_are_shown(tmp_path, store):
    bold = save_run(tmp_path, 1.5)
    save_spm(tmp_path / "SPM.mat", [("bold.nii", {"a": [1]})], tr_s=2.0)
    found = [Scan(single_run(bold), store).tr]
    put(tmp_path / "bold.json", '{"RepetitionTime": 2.5}')
    found += [Scan(single_run(bold, tr_s=given), store).tr for given in (None, 3)]
    assert [(tr.seconds, tr.source, len(tr.warnings)) for tr in found] == [
        (2, "SPM.mat", 1),
        (2.5, "sidecar", 2),
        (3, "user", 3),
    ]


@pytest.mark.parametrize(("sidecar", "suggestion"), [("{}", None), ('{"RepetitionTime":2000}', 2)])
def test_a_missing_or_absurd_tr_is_asked_for(tmp_path, store, sidecar, suggestion):
    put(tmp_path / "bold.json", sidecar)
    with pytest.raises(UnsettledError, match="--tr") as asked:
        _ = Scan(single_run(save_run(tmp_path, 0)), store).tr
    assert (asked.value.topic, asked.value.suggestion) == ("tr_s", suggestion)


@pytest.mark.parametrize(
    ("onset", "topic", "answer"), [(25, "tr_s", 3), (8000, "onset_unit", "milliseconds")]
)
def test_events_after_the_run_raise_a_question_whose_suggestion_fits(
    tmp_path, store, onset, topic, answer
):
    bold, events = save_run(tmp_path, 1), put(tmp_path / "e.tsv", f"onset\tduration\n{onset}\t4\n")
    with pytest.raises(UnsettledError, match="after the end of the run") as asked:
        _ = Scan(single_run(bold, events=events), store).events
    assert (asked.value.topic, asked.value.suggestion) == (topic, answer)
    assert Scan(single_run(bold, events=events, **{topic: answer}), store).events.names == (
        "event",
    )


def test_trials_just_past_the_end_are_dropped_with_a_doubt(tmp_path, store):
    path = put(tmp_path / "e.tsv", "onset\tduration\ttrial_type\n2\t1\ta\n20.5\t1\tb\n")
    events = Scan(single_run(save_run(tmp_path, 2), events=path), store).events
    assert events.names == ("a",)
    assert "1 of 2 events lie after the end" in events.warnings[0]
