"""The whole pipeline: peaks, their components, Otsu's cut, growing, merging and a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from boldscope.compute.activation.detection.evidence import Evidence
from boldscope.compute.activation.detection.growing import Grower
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.detection.peaks import label_peaks, otsu_cut
from boldscope.compute.activation.detection.results import (
    Component,
    Detection,
    Part,
    SumHistogram,
    Verdict,
)
from boldscope.compute.activation.detection.signals import Signals, prepare_signals
from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.events import Confounds, Events
from boldscope.compute.progress import Progress, silent
from boldscope.compute.run import Run

_HISTOGRAM_BINS = 50
_LEAST_VOXELS_UNDER_CUT = 4
_MOST_TRIED_UNDER_CUT = 100
_ALPHA_UNDER_CUT = 0.001
_BRIEFEST_RESPONSE_S = 4.0
_SEPARATE_EVENTS_S = 15.0


@dataclass(frozen=True, eq=False)
class _Region:
    """A component in the making: its rows, and the parts that it came from."""

    rows: Ints
    parts: tuple[Part, ...]

    def joined(self, other: "_Region") -> "_Region":
        return _Region(np.union1d(self.rows, other.rows), self.parts + other.parts)

    @property
    def span_s(self) -> tuple[float, float]:
        return min(part.start_s for part in self.parts), max(part.end_s for part in self.parts)

    def overlaps(self, other: "_Region") -> bool:
        return self.span_s[0] <= other.span_s[1] and other.span_s[0] <= self.span_s[1]


def detect_events(
    run: Run,
    confounds: Confounds | None,
    parameters: DetectionParameters,
    progress: Progress = silent,
) -> Detection:
    """Find when and where the brain responded, with no knowledge of the events."""
    progress(0, "Finding each voxel's peak")
    signals = prepare_signals(run, confounds, parameters)
    peak_volume = signals.smoothed.argmax(axis=1).astype(np.int32)
    peak = signals.smoothed.max(axis=1)
    found = label_peaks(run.mask, np.where(peak >= parameters.least_peak, peak_volume, -1))
    part_labels, histogram = _select_parts(found, peak, signals, parameters)
    members = [np.flatnonzero(part_labels == k + 1) for k in range(part_labels.max())]
    parts = [_part(k + 1, rows, signals) for k, rows in enumerate(members)]
    regions = [_Region(rows, (part,)) for rows, part in zip(members, parts, strict=True)]

    progress(0.5, "Growing and merging components")
    grower = None
    if parameters.grow:
        grower = Grower(signals.smoothed, run.mask, parameters.least_correlation)
        regions = _grow(regions, grower, signals)
    described = [(_describe(region, signals), region) for region in _merge(regions, grower)]
    described.sort(key=lambda pair: (pair[0].verdict != "event", -pair[0].strength))

    labels = np.zeros(len(run.mask), dtype=np.int32)
    components, owner = [], {}
    for label, (component, region) in enumerate(described, start=1):
        labels[region.rows] = label
        components.append(replace(component, label=label))
        owner.update({part.label: label for part in region.parts})
    return Detection(
        mask=run.mask,
        times_s=signals.times_s,
        unit=run.unit,
        components=tuple(components),
        labels=labels,
        parts=tuple(replace(part, component=owner.get(part.label, 0)) for part in parts),
        part_labels=part_labels,
        histogram=histogram,
        peak_volume=peak_volume,
        peak=peak,
        warnings=tuple(_doubts(components, run, parameters)),
    )


def repeat_warnings(events: Events | None, detection: Detection) -> tuple[str, ...]:
    """Warn if the events show more than one stretch of stimulation. They serve nothing else."""
    if events is None:
        return ()
    trials = events.pooled()
    ends_s = trials.onsets_s + trials.durations_s
    inside = (ends_s >= detection.times_s[0]) & (trials.onsets_s <= detection.times_s[-1])
    if inside.sum() < 2:
        return ()
    onsets_s, ends_s = trials.onsets_s[inside], np.maximum.accumulate(ends_s[inside])
    one_train = (onsets_s[1:] - ends_s[:-1] < _SEPARATE_EVENTS_S).all()
    if one_train and ends_s[-1] - onsets_s[0] < np.ptp(detection.times_s) / 2:
        return ()
    return (
        f"{events.name}: the stimulus repeats ({inside.sum()} trials), and model-free detection "
        "keeps one peak per voxel. Narrow the time range to one event, or use the GLM or time "
        "warping.",
    )


def _select_parts(
    found: Ints, peak: Floats, signals: Signals, parameters: DetectionParameters
) -> tuple[Ints, SumHistogram]:
    """Keep the components of several voxels above Otsu's cut, relabelled from the strongest.

    Drift makes components larger than a small true response. So where components are grown, the
    strongest of those under the cut are kept too if they are clear events in their own right.
    """
    sums, sizes = np.bincount(found, peak)[1:], np.bincount(found)[1:]
    shares = sums / sums.max(initial=1e-12)
    cut = otsu_cut(shares)
    kept = np.flatnonzero((shares > cut) & (sizes > 1))
    if parameters.grow:
        under = np.flatnonzero((shares <= cut) & (sizes >= _LEAST_VOXELS_UNDER_CUT))
        for k in under[np.argsort(-sums[under], kind="stable")[:_MOST_TRIED_UNDER_CUT]]:
            evidence = signals.evidence(np.flatnonzero(found == k + 1))
            if evidence.p < _ALPHA_UNDER_CUT and _verdict(evidence, signals.run.tr_s) == "event":
                kept = np.append(kept, k)
    new_label = np.zeros(len(sums) + 1, dtype=np.int32)
    new_label[1 + kept[np.argsort(-sums[kept], kind="stable")]] = 1 + np.arange(len(kept))
    counts, edges = np.histogram(shares, _HISTOGRAM_BINS, (0, 1))
    return new_label[found], SumHistogram(edges, counts, cut)


def _part(label: int, rows: Ints, signals: Signals) -> Part:
    series = signals.smoothed[rows]
    peaks_s = signals.times_s[series.argmax(axis=1)]
    strength = float(series.max(axis=1).sum())
    start_s, end_s = float(peaks_s.min()), float(peaks_s.max())
    return Part(label, 0, start_s, end_s, len(rows), strength, series.mean(axis=0))


def _grow(regions: list[_Region], grower: Grower, signals: Signals) -> list[_Region]:
    """Grow the regions in turn. One that lies mostly within an earlier one joins it."""
    owner = np.full(len(signals.change), -1)
    grown: list[_Region] = []
    for region in regions:
        owners = owner[region.rows]
        if np.mean(owners >= 0) > 0.5:
            host = int(np.bincount(owners[owners >= 0]).argmax())
            grown[host] = _Region(grown[host].rows, grown[host].parts + region.parts)
        elif len(rows := _spread(region.rows, owner < 0, grower, signals)) > 1:
            owner[rows] = len(grown)
            grown.append(_Region(rows, region.parts))
    return grown


def _spread(seeds: Ints, free: Bools, grower: Grower, signals: Signals) -> Ints:
    """Grow some seeds, unless what spreads is drift, which much of the brain may share."""
    rows = grower.grow(seeds, free)
    if not len(rows):
        return rows
    evidence = signals.evidence(rows)
    is_drift = (evidence.at_edge or evidence.is_step) and not evidence.stands_out
    return np.intersect1d(rows, seeds) if is_drift else rows


def _merge(regions: list[_Region], grower: Grower | None) -> list[_Region]:
    """Join regions that overlap in time and, if they were grown, share their time course."""
    merged: list[_Region] = []
    for region in regions:
        while partners := [
            other
            for other in merged
            if other.overlaps(region) and (grower is None or grower.alike(other.rows, region.rows))
        ]:
            merged.remove(partners[0])
            region = partners[0].joined(region)
        merged.append(region)
    return merged


def _describe(region: _Region, signals: Signals) -> Component:
    times_s, mask = signals.times_s, signals.run.mask
    change, smoothed = signals.change[region.rows], signals.smoothed[region.rows].mean(axis=0)
    top = int(smoothed.argmax())
    evidence = signals.evidence(region.rows)
    world_mm = mask.world_mm[region.rows]
    return Component(
        label=0,
        verdict=_verdict(evidence, signals.run.tr_s),
        start_s=region.span_s[0],
        end_s=region.span_s[1],
        rise_s=float(times_s[evidence.first]),
        fall_s=float(times_s[evidence.last]),
        peak_s=float(times_s[top]),
        peak=float(smoothed[top]),
        n_voxels=len(region.rows),
        strength=sum(part.strength for part in region.parts),
        t=evidence.t,
        p=evidence.p,
        at_edge=evidence.at_edge,
        centre_mm=world_mm[np.linalg.norm(world_mm - world_mm.mean(axis=0), axis=1).argmin()],
        mean_change=change.mean(axis=0),
        mean_smoothed=smoothed,
    )


def _verdict(evidence: Evidence, tr_s: float) -> Verdict:
    if not evidence.stands_out:
        return "noise"
    if evidence.at_edge:
        return "at edge"
    if evidence.is_step:
        return "step"
    return "brief" if (evidence.last - evidence.first) * tr_s < _BRIEFEST_RESPONSE_S else "event"


def _doubts(
    components: list[Component], run: Run, parameters: DetectionParameters
) -> Iterator[str]:
    if not components:
        yield (
            f"{run.name}: no touching voxels peak together above {parameters.least_peak:g} "
            f"({run.unit}) with one time course. For a weaker response, lower the least peak or "
            "the least correlation."
        )
    elif components[0].verdict != "event":
        yield (
            f"{run.name}: no component stands out as an event. Otsu's cut keeps the largest "
            "components of any run, so treat these as noise or artefacts."
        )
    if any(component.at_edge for component in components):
        yield (
            f"{run.name}: some components lie at the start or end of the time range, where drift "
            "and unsteady first volumes make peaks. Narrow the range to leave them out."
        )
