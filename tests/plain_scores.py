"""Scores in a few lines of numpy, to check `compare` against."""

import numpy as np
import pytest


def plain_scores(a, b, weights, threshold=50):
    """The scores by the book, from all values at once."""
    known = np.isfinite(a + b)
    a, b, weights = a[known], b[known], np.broadcast_to(weights, known.shape)[known]
    bias, square = np.average(a - b, weights=weights), np.average((a - b) ** 2, weights=weights)
    covariance = np.cov(a, b, aweights=weights)
    in_a, in_b = a.round(6) >= threshold, b.round(6) >= threshold
    both = weights[in_a & in_b].sum()
    return {
        "bias": bias,
        "rmse": square**0.5,
        "unbiased_rmse": (square - bias**2) ** 0.5,
        "correlation": covariance[0, 1] / (covariance[0, 0] * covariance[1, 1]) ** 0.5,
        "accuracy": np.average(in_a == in_b, weights=weights),
        "recall": both / weights[in_b].sum(),
        "precision": both / weights[in_a].sum(),
        "f_score": 2 * both / (weights[in_a].sum() + weights[in_b].sum()),
    }


def assert_scores(row, expected, tolerance=1e-5):
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=tolerance)
