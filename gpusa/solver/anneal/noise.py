"""The chain kernels' noise, as tables of quantiles."""

from functools import cache

import numpy as np

from gpusa.backends.base import Array

_QUANTILES = (np.arange(1024) + 0.5) / 1024


@cache
def gumbel_noise() -> Array:
    """The best score after adding T x this is a heat-bath draw."""
    return np.round(-256 * np.log(-np.log(_QUANTILES))).astype(np.int32)


@cache
def exponential_noise() -> Array:
    """A rise of at most T x this is a Metropolis acceptance."""
    return np.round(-256 * np.log(_QUANTILES)).astype(np.int32)
