"""The canonical haemodynamic response, and conditions convolved with it."""

import numpy as np
from scipy.special import gammainc, gammaln

from boldscope.compute.arrays import Floats
from boldscope.compute.events import Condition, Events

HRF_LENGTH_S = 32.0


def canonical_hrf(times_s: Floats) -> Floats:
    """Evaluate Gamma(6) − Gamma(16)/6, cut at 32 s and scaled to an area of 1."""
    inside = (times_s > 0) & (times_s <= HRF_LENGTH_S)
    t = np.where(inside, times_s, 1.0)
    peak, undershoot = (np.exp((k - 1) * np.log(t) - t - gammaln(k)) for k in (6, 16))
    return np.asarray(np.where(inside, peak - undershoot / 6, 0) / _area(np.array(HRF_LENGTH_S)))


def predicted_response(condition: Condition, times_s: Floats) -> Floats:
    """Convolve a condition with the canonical HRF, in closed form, at any times.

    A long block of amplitude 1 settles at 1. An impulse carries the area of a one-second block,
    as in SPM. Trials before the first volume count.
    """
    response = np.zeros(len(times_s))
    whole = _area(np.array(HRF_LENGTH_S))
    trials = zip(condition.onsets_s, condition.durations_s, condition.amplitudes, strict=True)
    for onset_s, duration_s, amplitude in trials:
        near = (times_s > onset_s) & (times_s <= onset_s + duration_s + HRF_LENGTH_S)
        lag_s = times_s[near] - onset_s
        if duration_s == 0:
            response[near] += amplitude * canonical_hrf(lag_s)
        else:
            response[near] += amplitude * (_area(lag_s) - _area(lag_s - duration_s)) / whole
    return response


def predicted_responses(events: Events, times_s: Floats) -> Floats:
    """Give every condition's predicted response, times × conditions."""
    return np.column_stack([predicted_response(c, times_s) for c in events.conditions])


def _area(times_s: Floats) -> Floats:
    t = np.clip(times_s, 0, HRF_LENGTH_S)
    return np.asarray(gammainc(6, t) - gammainc(16, t) / 6)
