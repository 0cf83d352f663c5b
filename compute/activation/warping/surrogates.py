"""What distance noise alone would reach, given how autocorrelated a voxel's noise is.

A voxel's noise is what remains without the reference and its first two derivatives. Voxels are
grouped by its autocorrelation, and Gaussian surrogates are drawn with each group's spectrum.
The surrogates are then measured exactly as voxels are, their autocorrelation included, so that
the error in that estimate is part of the null.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from scipy.special import ndtri

from boldscope.compute.activation.warping.preparation import Preparation, orthonormal, without
from boldscope.compute.arrays import Floats

_MOST_GROUPS = 16
_LEAST_GROUP = 200
_SPECTRUM_SD_BINS = 1.0
_DEGREE = 4
_KNOTS = 41
_BEYOND_LAST_KNOT = 20


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Tells noise from the task. ``task`` holds orthonormal volumes × columns."""

    task: Floats
    preparation: Preparation

    @classmethod
    def around(cls, reference: Floats, preparation: Preparation) -> "NoiseModel":
        """Count as task the reference, shifted or widened a little."""
        slope = np.gradient(reference)
        shapes = np.stack([reference, slope, np.gradient(slope)])
        return cls(orthonormal(preparation.standardise(shapes)), preparation)

    def autocorrelation(self, prepared: Floats) -> Floats:
        """Give the lag-one autocorrelation of each row's noise."""
        noise = without(prepared, self.task)
        power = np.maximum(np.vecdot(noise, noise), 1e-12)
        return np.asarray(np.vecdot(noise[:, 1:], noise[:, :-1]) / power)

    def spectra(self, prepared: Floats) -> Floats:
        """Give groups × cosine frequencies of noise power, for equally large groups of rows.

        Removing the task leaves a hole in the spectrum just where noise would imitate it, so
        each frequency is divided by the share of it that was kept, pooled with its neighbours.
        """
        removed = fft.dct(np.hstack([self.preparation.nuisance, self.task]).T, norm="ortho")
        kept = np.clip(1 - np.sum(removed**2, axis=0), 0, 1)
        n_groups = int(np.clip(len(prepared) // _LEAST_GROUP, 1, _MOST_GROUPS))
        spectra = []
        for rows in np.array_split(np.argsort(self.autocorrelation(prepared)), n_groups):
            power = fft.dct(without(prepared[rows], self.task), norm="ortho") ** 2
            power /= np.maximum(power.sum(axis=1, keepdims=True), 1e-12)
            spectra.append(power.mean(axis=0))
        pooled = ndimage.gaussian_filter1d(np.array(spectra) * kept, _SPECTRUM_SD_BINS)
        weight = ndimage.gaussian_filter1d(kept**2, _SPECTRUM_SD_BINS)
        return np.asarray(pooled / np.maximum(weight, 1e-6), dtype=np.float32)

    def draw(self, spectra: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Give prepared surrogates, count × time, from the groups in turn."""
        coefficients = rng.standard_normal((count, spectra.shape[1]), dtype=np.float32)
        coefficients *= np.sqrt(spectra)[np.arange(count) % len(spectra)]
        return self.preparation.standardise(fft.idct(coefficients, norm="ortho"))


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The surrogates' squared distances, which fall in line with a correlation.

    Their mean and log spread are polynomials in the autocorrelation. ``scores`` holds quantiles
    of the standardised values, turned so that closer is higher, and ``z`` their normal quantiles.
    """

    autocorrelation_range: tuple[float, float]
    mean: Floats
    log_spread: Floats
    scores: Floats
    z: Floats

    @classmethod
    def of(cls, distance: Floats, autocorrelation: Floats) -> "NullDistribution":
        """Summarise the surrogates."""
        low, high = map(float, np.quantile(autocorrelation, [0.001, 0.999]))
        terms = _terms(autocorrelation, (low, high))
        squared = distance.astype(np.float64) ** 2
        mean = np.linalg.lstsq(terms, squared)[0]
        closeness = terms @ mean - squared
        log_spread = np.linalg.lstsq(terms, np.log(np.abs(closeness) + 0.3 * closeness.std()))[0]
        ordered = np.sort(closeness / np.exp(terms @ log_spread))
        z = np.linspace(1, -1, _KNOTS) * ndtri(_BEYOND_LAST_KNOT / len(ordered))
        ordered_z = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
        return cls((low, high), mean, log_spread, np.interp(z, ordered_z, ordered), z)

    @property
    def resolved_z(self) -> float:
        """The z up to which surrogates were counted. Beyond it, the tail is extrapolated."""
        return float(self.z[-1])

    def z_of(self, distance: Floats, autocorrelation: Floats) -> Floats:
        """Give the z whose upper tail is the chance of so short a distance."""
        terms = _terms(autocorrelation, self.autocorrelation_range)
        score = (terms @ self.mean - distance**2) / np.exp(terms @ self.log_spread)
        outer = _KNOTS // 4
        slope = (self.z[-1] - self.z[-outer]) / (self.scores[-1] - self.scores[-outer])
        beyond = score - np.clip(score, self.scores[0], self.scores[-1])
        return np.asarray(np.interp(score, self.scores, self.z) + slope * beyond, dtype=np.float32)


def _terms(autocorrelation: Floats, span: tuple[float, float]) -> Floats:
    position = np.interp(autocorrelation, span, (-1, 1))
    return np.asarray(np.polynomial.legendre.legvander(position, _DEGREE))
