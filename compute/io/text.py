"""Decodes text files as people and spreadsheets save them."""

import codecs
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boldscope.compute.errors import InputError
from boldscope.compute.io.files import require_file
from boldscope.compute.limits import Limit

COMMENT_MARK = re.compile(r"%|#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
"""What starts a comment among numbers. A spreadsheet's error is none, or its row would be lost."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    """A file's text with plain line feeds, and what had to be assumed to get it."""

    content: str
    warnings: tuple[str, ...] = ()


def read_text(path: Path) -> Text:
    """Read UTF-8, UTF-16 or UTF-32, and anything else as Windows-1252 with a warning."""
    require_file(path)
    Limit.TEXT_BYTES.check(path.stat().st_size, path.name)
    raw = path.read_bytes()
    notes: tuple[str, ...] = ()
    try:
        content = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        content = raw.decode("cp1252", errors="replace")
        notes = (
            f"{path.name}: the text is not UTF-8 and was read as Windows-1252. "
            "If names look wrong, save it as UTF-8.",
        )
    if "\0" in content:
        raise InputError(f"{path.name}: this is not a text file. Save it as plain text (UTF-8).")
    for ending in ("\r\r\n", "\r\n", "\r"):  # the first is CRLF that was converted once more
        content = content.replace(ending, "\n")
    return Text(content.replace("\ufeff", "").rstrip("\x1a"), notes)


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON object in any encoding."""
    content = read_text(path).content
    try:
        value = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: this is not valid JSON ({error}). Repair it.") from error
    if not isinstance(value, dict):
        raise InputError(f"{path.name}: this is not a JSON object. Put its fields within {{ }}.")
    return value


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 3 else "utf-8"
