"""The table of participants, matched to a study's subjects."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from boldscope.compute.errors import InputError
from boldscope.compute.io.tables import MISSING, read_table
from boldscope.compute.study.discovery.listing import Findings

_ID = ("participant_id", "participant", "subject_id", "subject", "subj", "sub", "id")


def read_participants(
    path: Path, subjects: Sequence[str], findings: Findings
) -> dict[str, dict[str, str]]:
    """Give each subject's fields as text, empty where missing.

    A row's ``1`` or ``01`` finds ``sub-01``, as spreadsheets drop zeros, unless two would fit.
    """
    table = read_table(path, expect=_ID)
    column = table.require(*_ID)
    findings.assumed += table.warnings
    alike = defaultdict(list)
    for subject in subjects:
        alike[_bare(subject)].append(subject)
    rows: dict[str, dict[str, str]] = {}
    strangers = []
    for at, name in enumerate(table.cells[column]):
        fitting = alike[_bare(name)]
        if name not in fitting and len(fitting) != 1:
            strangers += [name] * bool(name)
            continue
        subject = name if name in fitting else fitting[0]
        fields = {key: _value(cells[at]) for key, cells in table.cells.items() if key != column}
        if rows.setdefault(subject, fields) != fields:
            raise InputError(
                f"{path.name}, line {table.lines[at]}: {subject} has a second row, with other "
                "values. Keep one row for each participant."
            )
    unlisted = [subject for subject in subjects if subject not in rows]
    for names, what in ((strangers, "no run was found"), (unlisted, "there is no row")):
        if names:
            findings.assumed.append(f"{path.name}: {what} for {some(names)}.")
    return {subject: rows[subject] for subject in subjects if subject in rows}


def some(names: Sequence[str], shown: int = 10) -> str:
    """List the first few names, and count the rest."""
    rest = len(names) - shown
    return ", ".join(names[:shown]) + f" and {rest} more" * (rest > 0)


def _bare(name: str) -> str:
    bare = re.sub(r"^(sub-|(subject|subj|sub|participant|s|p)[-_ ]?(?=\d))", "", name.casefold())
    return bare.lstrip("0")


def _value(cell: str) -> str:
    if cell.lower() in MISSING:
        return ""
    return cell.replace(",", ".") if re.fullmatch(r"-?\d+,\d+", cell) else cell
