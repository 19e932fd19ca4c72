"""The core writes a time series' numbers exactly as Python would."""

import numpy as np
import pytest

from troughctl import _core


@pytest.mark.parametrize("digits", [1, 4, 7, 10])
def test_numbers_are_written_as_python_writes_them(digits):
    random, tens = np.random.default_rng(digits), 10.0 ** np.arange(-8, 14)
    halves = (random.integers(0, 10**digits, 200) + 0.5) / tens[8:, None]
    edges = np.r_[tens, tens * (1 - 0.5 / 10**digits), halves.ravel()]
    values = np.r_[
        [0, np.nan, np.inf, 5e-324, 1.7e308],
        np.arange(200),
        10 ** random.uniform(-7, 12, 5000),
        edges,
        np.nextafter(edges, 0),
        np.nextafter(edges, np.inf),
    ]
    values = np.r_[values, -values]
    written = _core.after_commas(values, np.full(len(values), digits, np.uint8)).split(",")
    assert written[0] == ""
    pairs = zip(values.tolist(), written[1:], strict=True)
    assert not [(value, text) for value, text in pairs if text != f"{value:.{digits}g}"][:5]


@pytest.mark.parametrize("digits", [[0], [11], [7, 7]])
def test_impossible_digits_are_refused(digits):
    with pytest.raises(ValueError, match="digits"):
        _core.after_commas(np.ones(1), np.array(digits, np.uint8))
