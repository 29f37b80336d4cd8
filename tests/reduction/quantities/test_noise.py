"""The spectrum that the random part of an uncertainty is read from."""

import numpy as np
import pytest
from scipy.fft import dct

from reduction.quantities.noise import cosine_terms


@pytest.mark.parametrize("scans", [1, 2, 3, 8, 101])
def test_the_cosine_terms_are_scipys(scans):
    series = np.random.default_rng(scans).normal(size=(2, scans))
    assert cosine_terms(series) == pytest.approx(dct(series, norm="ortho"), abs=1e-12)
