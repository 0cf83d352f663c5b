"""The planted time courses, by region, in percent of the mean."""

import numpy as np
from scipy import fft

from boldscope.compute.arrays import Floats
from boldscope.compute.bold.hrf import predicted_response, predicted_responses
from boldscope.compute.demo.design import MODELLED_TASKS, TR_S, task_events, volume_times_s
from boldscope.compute.demo.truth import EVENT, LINK, NETWORKS, RESPONDING, Region, Subject

_NETWORK_BAND_HZ = (0.015, 0.11)


def planted_signals(subject: Subject, task: str) -> dict[Region, Floats]:
    """Give the time course of every region that has one in this run, except the weak one."""
    random = subject.random(task, "signals")
    times_s = volume_times_s(task)
    events = task_events(subject, task)
    model = predicted_responses(events, times_s) if events else np.empty((len(times_s), 0))
    signals = _networks(subject, random, model) | _link(random, model)
    if events and task in MODELLED_TASKS:
        for region in RESPONDING:
            responses = [
                predicted_response(events.condition(name), times_s - region.delay_s)
                for name in region.conditions
            ]
            signals[region] = subject.amplitude_percent(region) * np.sum(responses, axis=0)
    if task == "single":
        signals[EVENT.region] = EVENT.peak_percent * model[:, 0] / model.max()
    return signals


def _networks(subject: Subject, random: np.random.Generator, model: Floats) -> dict[Region, Floats]:
    count = sum(1 + len(network.regions) for network in NETWORKS)
    spectrum = fft.rfft(random.standard_normal((count, len(model))))
    frequency_hz = fft.rfftfreq(len(model), TR_S)
    spectrum[:, (frequency_hz < _NETWORK_BAND_HZ[0]) | (frequency_hz > _NETWORK_BAND_HZ[1])] = 0
    courses = iter(_unrelated_to(model, fft.irfft(spectrum, len(model))))
    signals = {}
    for network in NETWORKS:
        shared, coupling = next(courses), subject.coupling(network)
        for region in network.regions:
            mixed = np.sqrt(coupling) * shared + np.sqrt(1 - coupling) * next(courses)
            signals[region] = network.sd_percent * mixed
    return signals


def _link(random: np.random.Generator, model: Floats) -> dict[Region, Floats]:
    source, own = _unrelated_to(model, random.standard_normal((2, len(model))))
    echo = np.r_[np.zeros(LINK.lag_volumes), source[: -LINK.lag_volumes]]
    target = LINK.strength * echo + np.sqrt(1 - LINK.strength**2) * own
    return {LINK.source: LINK.sd_percent * source, LINK.target: LINK.sd_percent * target}


def _unrelated_to(model: Floats, courses: Floats) -> Floats:
    """Scale rows to unit variance, without their chance fit to the task.

    That fit would make a whole network look active in some subjects.
    """
    basis = np.linalg.qr(np.column_stack([np.ones(len(model)), model]))[0]
    rest = courses - courses @ basis @ basis.T
    return np.asarray(rest / rest.std(axis=1, keepdims=True))
