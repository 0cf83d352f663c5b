"""Tells from their names which 3-D files of a folder form one run."""

import re
from collections import defaultdict
from collections.abc import Iterable

from boldscope.compute.io.files import natural_key

_DIGITS = re.compile(r"(\d+)")
_RESULT = re.compile(
    r"(spm[TF]|con|ess|beta|ResI?)_\d+\.|(thresh_)?(zf?stat|[tf]stat|(var)?cope|pe)\d+\.",
    re.IGNORECASE,
)


def numbered_series(names: Iterable[str]) -> list[list[str]]:
    """Group names that differ only by a counter, each group in natural order.

    Single files are left out, and so are SPM's and FSL's numbered results.
    """
    by_wording: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in names:
        if not _RESULT.match(name):
            by_wording[tuple(_DIGITS.split(name.lower())[::2])].append(name)
    groups = (group for alike in by_wording.values() for group in _split_by_counter(alike))
    return sorted(sorted(group, key=natural_key) for group in groups if len(group) > 1)


def last_stages(series: list[list[str]]) -> list[list[str]]:
    """Drop each series from which SPM made another: ``f…`` and ``rf…`` where there is ``wrf…``."""
    firsts = [group[0] for group in series]
    return [group for group in series if not any(made_from(f, group[0]) for f in firsts)]


def made_from(name: str, original: str) -> bool:
    """Tell whether a name is another's with SPM's prefixes of preprocessing, such as ``swr``."""
    name, original = name.partition(".")[0], original.partition(".")[0]
    prefix = name.removesuffix(original)
    return prefix != name and bool(re.fullmatch(r"(?:[arusw]\d*_?)+", prefix))


def _split_by_counter(names: list[str]) -> Iterable[list[str]]:
    """Keep ``run1_001`` apart from ``run2_001``: a counter never repeats within a series."""
    numbers = [_DIGITS.findall(name) for name in names]
    n_distinct = [len(set(column)) for column in zip(*numbers, strict=True)]
    if not n_distinct or max(n_distinct) == len(names):
        return [names]
    counter = max(at for at, n in enumerate(n_distinct) if n > 1)
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, row in zip(names, numbers, strict=True):
        groups[tuple(row[:counter])].append(name)
    return groups.values()
