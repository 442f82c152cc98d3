"""The scores of a comparison, and the sums from which they follow."""

from dataclasses import dataclass
from datetime import date
from math import sqrt

import numpy as np

from isccp2snowpex.analysis.zones import class_name
from isccp2snowpex.common.arrays import Floats

# A variance, in per cent squared, that is only rounding.
_NO_VARIANCE = 1e-8
# A mean of exactly half cover can come out a hair under.
_ROUNDING = 1e-4
# The number of terms that `weighted_terms` gives.
TERM_COUNT = 9


@dataclass(frozen=True)
class Scores:
    """How well two maps agree. A score is None where it is not defined."""

    area_km2: float = 0.0
    bias: float | None = None
    rmse: float | None = None
    unbiased_rmse: float | None = None
    correlation: float | None = None
    accuracy: float | None = None
    recall: float | None = None
    precision: float | None = None
    f_score: float | None = None


def weighted_terms(a: Floats, b: Floats, km2: Floats, threshold: int) -> Floats:
    """Return by term and pixel all that the scores need. The terms of any pixels can be added."""
    in_a, in_b = a >= threshold - _ROUNDING, b >= threshold - _ROUNDING
    terms = (np.ones_like(a), a, b, a * a, b * b, (a - b) ** 2, in_a, in_b, in_a & in_b)
    return np.array(terms, np.float64) * km2


def scores_of(sums: Floats) -> Scores:
    """Return the scores that the sums of `weighted_terms` give."""
    area = float(sums[0])
    if not area:
        return Scores()
    means = (sums[1:TERM_COUNT] / area).tolist()
    a, b, a_squared, b_squared, error_squared, in_a, in_b, in_both = means
    of_a, of_b = a_squared - a * a, b_squared - b * b
    of_errors = max(error_squared - (a - b) ** 2, 0)
    both_vary = min(of_a, of_b) > _NO_VARIANCE
    return Scores(
        area,
        bias=a - b,
        rmse=sqrt(error_squared),
        unbiased_rmse=sqrt(of_errors),
        correlation=(of_a + of_b - of_errors) / 2 / sqrt(of_a * of_b) if both_vary else None,
        accuracy=1 - (in_a - in_both) - (in_b - in_both),
        recall=in_both / in_b if in_b else None,
        precision=in_both / in_a if in_a else None,
        f_score=2 * in_both / (in_a + in_b) if in_a + in_b else None,
    )


@dataclass(frozen=True, kw_only=True)
class ScoreRow(Scores):
    """The scores of one period, month or pool in one zone."""

    start: date
    days: int
    surface_class: int | None
    region: str | None
    # Only a pool has these.
    pool: str | None = None
    periods: int | None = None
    grid: str | None = None
    hemisphere: str | None = None

    @property
    def class_name(self) -> str | None:
        return class_name(self.surface_class)
