"""A made-up layout, to show that one module and one line in the list are all that it takes."""

import numpy as np
import pytest

from isccp2snowpex.isccp.layouts.ice_snow import DATE, IceSnowLayout, signatures_of
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import File, simh
from tests.support import (
    CENTRES,
    by_cell,
    convert,
    kinds,
    messages,
    original,
    sample_maps,
    save,
    tags,
)


class Hemispheres(IceSnowLayout):
    name = "IS by hemisphere"
    record_size = 20650
    records = 2
    prefix = np.dtype(
        [
            ("magic", "S3"),
            *((name, "u1") for name in ("record", "file", "data_type", "first_zone", "last_zone")),
            ("north_snow", *DATE),
            ("date", *DATE),
            ("fill", "u1", 10),
        ]
    )
    zone_ranges = ((1, 90), (91, 180))
    signatures = signatures_of(zone_ranges, magic=[b"H", b"E", b"M"])
    shared_fields = ("file", "date", "north_snow")

    def charts(self, prefix):
        return {"north_snow": tuple(prefix["north_snow"].tolist())}


@pytest.fixture
def listed():
    LAYOUTS.append(Hemispheres())
    yield
    LAYOUTS.pop()


def data_file(number, day):
    halves = sample_maps()[day].reshape(2, -1)
    when = [day.year % 100, day.month, day.day]
    return File(
        tuple(
            (b"HEM" + bytes([record, number, 0, *zones, *when, *when])).ljust(24, b"\xff")
            + halves[record - 1].tobytes()
            for record, zones in ((1, (1, 90)), (2, (91, 180)))
        )
    )


def test_a_tape_of_it_is_converted_and_salvaged(tmp_path, out, listed):
    tape = [data_file(number, day) for number, day in enumerate(CENTRES[:2], 1)]
    result = convert(save(tmp_path, simh(tape, bad=[(1, 0)])), out, grids="none")
    assert [period.quality for period in result.tapes[0].periods] == ["whole", "salvaged"]
    assert kinds(result, "error") == ["damaged"] and "1997-01-04" in messages(result)
    codes = sample_maps()[CENTRES[0]]
    snowy = (codes == 70) | ((codes >= 40) & (codes <= 50))
    expected = np.select([cells(180).land == 0, snowy], [255, 100], 0)
    assert np.array_equal(by_cell(original(out, "SCF")), expected)
    assert tags(original(out, "SCF"))["TAPE_LAYOUT"] == "IS by hemisphere"
