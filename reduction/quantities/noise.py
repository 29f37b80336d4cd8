"""The random error of a mean or a slope, when the noise is autocorrelated and common to several channels.

Noise is taken as white plus first-order autoregressive, and that model is fitted to the cosine spectrum of the
residuals. The level of the spectrum at its low end sets the error of a mean, and the number of cosine terms there is
the degrees of freedom. For white noise this is exactly s/√n with n - 1.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from instruments.arrays import Floats

# Log-likelihood that correlation must gain before it is believed.
_EVIDENCE = 2.0
_FEWEST_TERMS = 3
# Chance puts the root mean square of so many terms so far below their level once in 300 times.
_SLOWEST_TERMS, _FAR_BELOW = 8, 0.39


@dataclass(frozen=True)
class Noise:
    """For k signals of n scans."""

    level: Floats  # (k,) long-run standard deviation: that of the mean is level/√n
    shape: Floats  # (k, n) the spectrum, as a share of its level at zero frequency
    dof: Floats  # (k,)
    mixing: Floats  # (k, k) a square root of the correlation matrix

    def loadings(self, weights: Floats) -> list[Floats]:
        """For each signal, the errors of the estimates `weights @ signal` in terms of shared unit variables."""
        spectra = cosine_terms(weights)
        roots = [matrix_root((spectra * shape) @ spectra.T) for shape in self.shape]
        return [
            np.kron(level * mixing, root) for level, mixing, root in zip(self.level, self.mixing, roots, strict=True)
        ]


def white_noise(values: Floats, lag: int = 1) -> float:
    """A quick, robust standard deviation, from second differences, which a smooth trend does not reach."""
    values = values[:20_000]
    if len(values) <= 4 * lag:
        return 0.0
    return 0.605 * float(np.median(np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])))


def cosine_terms(series: Floats) -> Floats:
    """The orthonormal DCT-II along the last axis."""
    n = series.shape[-1]
    spectrum = np.fft.rfft(np.concatenate([series[..., ::2], series[..., 1::2][..., ::-1]], axis=-1))
    # Term k is the real part of this, and term n − k its imaginary part with the other sign.
    turned = spectrum * np.exp(-0.5j * np.pi * np.arange(n // 2 + 1) / n) * np.sqrt(2 / n)
    terms = np.concatenate([turned.real, -turned.imag[..., (n - 1) // 2 : 0 : -1]], axis=-1)
    terms[..., 0] /= np.sqrt(2)
    return terms


def estimate_noise(residuals: Floats, fitted: int = 1, for_mean: bool = False) -> Noise:
    """`fitted` is how many smooth terms were taken out to leave the residuals: 1 for a mean, 2 for a line."""
    k, n = residuals.shape
    if n <= fitted:
        return Noise(np.zeros(k), np.ones((k, n)), np.ones(k), np.eye(k))
    terms = cosine_terms(residuals)[:, fitted:]
    shape = np.array([_fit_shape(row**2, n, fitted) for row in terms])
    whitened = terms / np.sqrt(shape[:, fitted:])
    low = np.clip(np.count_nonzero(shape[:, fitted:] > 0.5, axis=1), min(_FEWEST_TERMS, n - fitted), None)
    level = np.array([np.sqrt(np.mean(row[:used] ** 2)) for row, used in zip(whitened, low, strict=True)])
    if for_mean and n >= 4 * _SLOWEST_TERMS:
        # A relay or a thermostat swings widely, but its cycles cancel from a mean, and only the slowest terms remain.
        slowest = np.sqrt(np.mean(terms[:, :_SLOWEST_TERMS] ** 2, axis=1))
        cycles = slowest < _FAR_BELOW * level * np.sqrt(shape[:, _SLOWEST_TERMS])
        level[cycles], shape[cycles], low[cycles] = slowest[cycles], 1.0, _SLOWEST_TERMS
    common = whitened[:, : max(low.min(), 8)]
    common = common / np.maximum(np.linalg.norm(common, axis=1, keepdims=True), 1e-300)
    correlation = common @ common.T
    np.fill_diagonal(correlation, 1.0)
    return Noise(level, shape, low.astype(float), matrix_root(correlation))


def matrix_root(covariance: Floats) -> Floats:
    """R with R R' = covariance, accurate even where the variances differ by many orders."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _spectrum(term: Floats, n: int, memory: Floats | float, white: Floats | float) -> Floats:
    """`memory` is the correlation time in scans; `white` is the white part's share at zero frequency."""
    phi = np.exp(-1 / memory)
    return white + (1 - white) * (1 - phi) ** 2 / (1 + phi**2 - 2 * phi * np.cos(np.pi * term / n))


@lru_cache(maxsize=64)
def _candidates(n: int, fitted: int) -> tuple[Floats, Floats, np.ndarray, Floats]:
    """Noise models to try, and their spectra in bands that widen with frequency."""
    edges = np.unique(np.geomspace(fitted, n, 48).round().astype(int))
    # Memory longer than this cannot be told from the trend that was taken out.
    longest = max(n / (2.5 * fitted), 0.6)
    memory, white = np.meshgrid(np.geomspace(0.5, longest, 20), [0, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3])
    memory, white = memory.reshape(-1, 1), white.reshape(-1, 1)
    return memory, white, edges, _spectrum((edges[:-1] + edges[1:] - 1) / 2, n, memory, white)


def _fit_shape(power: Floats, n: int, fitted: int) -> Floats:
    if len(power) < 8 or not power.any():
        return np.ones(n)
    memory, white, edges, spectra = _candidates(n, fitted)
    sums, sizes = np.add.reduceat(power, edges[:-1] - fitted), np.diff(edges)
    # Whittle's likelihood, with the level fitted.
    gain = -len(power) / 2 * np.log((sums / spectra).sum(axis=1) / power.sum()) - np.log(spectra) @ sizes / 2
    best = int(np.argmax(gain - 0.7 * (white[:, 0] > 0)))
    if gain[best] < _EVIDENCE + 1.5 * (white[best, 0] > 0):
        return np.ones(n)
    return _spectrum(np.arange(n, dtype=float), n, memory[best, 0], white[best, 0])
