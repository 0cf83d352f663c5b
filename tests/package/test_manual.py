"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def block(language):
    text = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_examples_run_and_python_gives_what_the_commands_write(
    boldscope, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    script = block("sh")
    run = re.search(r"^RUN=(.*)", script, re.MULTILINE)[1]
    lines = [
        line for line in script.replace("${RUN}", run).splitlines() if line.startswith("boldscope")
    ]
    lines.append(
        f"boldscope bold {run}_bold.nii.gz --events {run}_events.tsv --no-cluster --out bold"
    )
    for line in lines:
        outcome = boldscope(*shlex.split(line)[1:])
        assert outcome.status == 0, (line, outcome.err)

    names = {}
    exec(block("python"), names)
    for image, path in ((names["kept"], "clusters/thresholded"), (names["bold"], "bold/bold")):
        written = nib.load(f"{path}.nii.gz")
        np.testing.assert_array_equal(image.get_fdata(), written.get_fdata())
        np.testing.assert_allclose(image.affine, written.affine)
    table = pd.read_csv("clusters/clusters.tsv", sep="\t")
    assert list(names["peaks"]) == list(table)
    np.testing.assert_allclose(names["peaks"][["x", "y", "z"]], table[["x", "y", "z"]])
    assert len(table) > 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]
