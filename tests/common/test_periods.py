from datetime import date

import pytest

from isccp2snowpex.common.periods import DateRange, Period


@pytest.mark.parametrize(
    "start, days, centre, end",
    [
        (date(1988, 2, 27), 5, date(1988, 2, 29), date(1988, 3, 2)),
        (date(1988, 4, 1), 30, date(1988, 4, 15), date(1988, 4, 30)),
        (date(1988, 1, 1), 31, date(1988, 1, 16), date(1988, 1, 31)),
        (date(1988, 1, 1), 1, date(1988, 1, 1), date(1988, 1, 1)),
    ],
)
def test_the_middle_and_the_last_day_of_a_period(start, days, centre, end):
    period = Period(start, days)
    assert (period.centre, period.end, period.dates()[-1]) == (centre, end, end)


def test_a_range_holds_both_of_its_ends_and_no_more():
    days = [date(1988, 1, 31), date(1988, 2, 1), date(1988, 2, 29), date(1988, 3, 1)]
    assert [day in DateRange.of("1988-02", "1988-02") for day in days] == [False, True, True, False]
    assert [day in DateRange.of(None, "1988-02-01") for day in days] == [True, True, False, False]
    assert [day in DateRange.of("1988-02-29", None) for day in days] == [False, False, True, True]
