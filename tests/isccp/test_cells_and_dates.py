from datetime import date

import pytest

from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.cells import standard_grid
from isccp2snowpex.isccp.dates import parse_yyddd, tape_date

# Description of Ice/Snow Data Set, section 3.2: the southern hemisphere.
PRINTED_1_DEGREE = """3 9 16 22 28 35 41 47 53 59 66 72 78 84 90 96 102 108 114 120 126 132 138 144
149 155 161 166 172 177 183 188 193 199 204 209 214 219 224 229 234 239 243 248 252 257 261 265 270
274 278 282 286 289 293 297 300 304 307 310 313 316 319 322 325 328 330 333 335 337 339 341 343 345
347 349 350 351 353 354 355 356 357 358 358 359 359 360 360 360"""
# Description of Monthly Mean Cloud Data, section 3.6.1.1.
PRINTED_C2 = """3 9 16 22 28 34 40 46 52 58 64 69 75 80 85 90 95 100 104 108 112 116 120 123 126 129
132 134 136 138 140 141 142 143 144 144"""


@pytest.mark.parametrize(
    ("zones", "printed", "size"), [(180, PRINTED_1_DEGREE, 41252), (72, PRINTED_C2, 6596)]
)
def test_zones_match_the_printed_tables(zones, printed, size):
    southern = list(map(int, printed.split()))
    assert standard_grid(zones).counts.tolist() == southern + southern[::-1]
    assert standard_grid(zones).size == size


@pytest.mark.parametrize(
    ("byte", "year"), [(83, 1983), (99, 1999), (0, 2000), (82, 2082), (100, 2000), (109, 2009)]
)
def test_year_bytes(byte, year):
    assert tape_date(byte, 7, 3) == date(year, 7, 3)


@pytest.mark.parametrize(
    "triple", [(83, 2, 29), (84, 13, 1), (84, 0, 1), (84, 4, 31), (200, 1, 1), (0, 0, 0)]
)
def test_impossible_dates(triple):
    assert tape_date(*triple) is None


def test_the_documents_own_examples():
    assert parse_yyddd("83184") == date(1983, 7, 3)
    assert parse_yyddd("84364") == date(1984, 12, 29)
    assert parse_yyddd("83366") is None
    first = Period.around(date(1983, 7, 3))
    assert (first.start, first.end) == (date(1983, 7, 1), date(1983, 7, 5))


def test_periods_run_straight_through_a_leap_day():
    assert Period(date(1984, 2, 26), 5).following().start == date(1984, 3, 2)
    assert Period.month_of(date(1988, 1, 1)).following() == Period(date(1988, 2, 1), 29)
