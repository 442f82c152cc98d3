"""Station lists in the layouts of the great archives, with synthetic stations, and their kin."""

import json

import pytest

from isccp2snowpex.user_files.angles import parse_angle
from isccp2snowpex.user_files.stations import read_stations
from tests.support import fails_with, kinds, save

STATIONS = [(62.5, 157.25, "UPPER VALLEY"), (-0.5, -1.75, "PASS"), (45.0, 7.0, "HUT 2 NE, OLD")]


@pytest.fixture
def read(tmp_path):
    def read(text, field=None):
        places, notices = read_stations(save(tmp_path, text.encode(), "stations.txt"), field)
        return [place[:3] for place in places], notices

    return read


def ghcn(stations, states=("", "AK", "")):
    lines = []
    for number, ((lat, lon, name), state) in enumerate(zip(stations, states, strict=False)):
        flags = "GSN     01028" if number == 1 else ""
        lines.append(
            f"XX{number:09} {lat:8.4f} {lon:9.4f} {45:6.1f} {state:2} {name:30} {flags:13}"
        )
    return "\n".join(lines)


@pytest.mark.parametrize("states", [("", "AK", ""), ("", "", ""), ("AK", "AK", "WY")])
@pytest.mark.parametrize(
    "stations", [STATIONS, [(60.0, 10.0, "A NAME OF THIRTY LETTERS IN IT"), *STATIONS[1:]]]
)
def test_ghcn(read, stations, states):
    places, (note,) = read(ghcn(stations, states))
    assert places == stations and (note.kind, note.level) == ("read-as", "note")
    assert "column 2 as the latitude" in note.text
    assert read(ghcn(stations, states), "1")[0][1][2] == "XX000000001"


def test_isd_in_fixed_columns(read):
    lines = [
        "Station history, May 2020\n\n LAT = Latitude\n LON = Longitude\n",
        f"USAF   WBAN  {'STATION NAME':30}CTRY ST CALL  LAT     LON      ELEV(M) BEGIN    END\n",
        f"000001 99999 {'':69}20110309 20130730",
    ]
    for (lat, lon, name), codes in zip(STATIONS, ["NO", "US   AK PAFA", ""], strict=True):
        position = f"{lat:+07.3f} {lon:+08.3f}"
        lines.append(f"007018 99999 {name:30}{codes:14}{position} +0045.0 20110309 20130730")
    places, (error,) = read("\n".join(lines))
    assert places == STATIONS and error.kind == "bad-stations" and "line 8" in error.text
    assert read("\n".join(lines), "usaf")[0][0][2] == "007018"


def test_isd_as_csv(read):
    rows = [("USAF", "WBAN", "STATION NAME", "CTRY", "LAT", "LON", "ELEV(M)", "BEGIN", "END")]
    rows.append(("000001", "99999", "", "", "", "", "", "20110309", "20130730"))
    for lat, lon, name in STATIONS:
        position = f"{lat:+07.3f}", f"{lon:+08.3f}"
        rows.append(("A07018", "99999", name, "", *position, "", "20110309", "20130730"))
    places, (error,) = read("\n".join(",".join(f'"{cell}"' for cell in row) for row in rows))
    assert places == STATIONS and "line 2" in error.text


def test_ecad(read):
    text = (
        "A LIST OF STATIONS, made on 12-08-2020\nA journal, 22, 1441-1453.\n\n"
        "01-05 STAID : Number\n07-46 STANAME : Name\n48-49 CN : Country\n72-76 HGHT : Height\n"
        "51-59 LAT : Latitude in degrees:minutes:seconds (+: North, -: South)\n\n"
        f"STAID,{'STANAME':40},CN,      LAT,       LON,HGHT\n\n"
        f"    1,{'UPPER VALLEY':40},XX,+62:30:00,+157:15:00,  45\n"
        f"    2,{'PASS':40},XX,-00:30:00,-001:45:00,-999\n"
    )
    assert read(text) == (STATIONS[:2], [])


@pytest.mark.parametrize(
    "text",
    [
        "id lat lon z name\n1 62.5 157.25 45 UPPER VALLEY\n2 -0.5 -1.75 60 PASS",
        "name lat lon\nUPPER VALLEY 62.5 157.25\nPASS -0.5 -1.75",
        "# name lat lon\nUPPER VALLEY 62 30 N 157 15 E\nPASS 0 30 S 1 45 W",
        "name lat lon\nUPPER VALLEY 62° 30' 157° 15'\nPASS -0° 30' -1° 45'",
        'name lat lon\n"UPPER VALLEY" 62:30:00 157:15:00\nPASS -0:30:00 -1:45:00',
        "           name   lat     lon\n0  UPPER VALLEY  62.5  157.25\n"
        "1          PASS  -0.5   -1.75",
        "name          z   lat   lon\nUPPER VALLEY      62.5  157.25\n"
        "PASS          12  -0.5  -1.75",
        "name,lat,NS,lon,EW\nUPPER VALLEY,62.5,N,157.25,E\nPASS,0.5,S,1.75,W",
        "name,lat,lon\nUPPER VALLEY,N62.5,E157.25\nPASS,S0.5,W1.75",
        'lat lon name\n"4" 62.5 157.25 "UPPER VALLEY"\n"9" -0.5 -1.75 "PASS"',
        "lat,lon,name\n1,62.5,157.25,UPPER VALLEY\n2,-0.5,-1.75,PASS",
    ],
)
def test_forms_with_headings(read, text):
    assert read(text) == (STATIONS[:2], [])


@pytest.mark.parametrize(
    "text",
    [
        "UPPER VALLEY,62.5,157.25\nPASS,-0.5,-1.75",
        "157.25 62.5 UPPER VALLEY\n-1.75 -0.5 PASS",
        "UPPER VALLEY;62°30'N;157°15'E;45,25\nPASS;0°30'S;1°45'W;12,75",
    ],
)
def test_forms_without_headings(read, text):
    places, notices = read(text)
    assert (places, kinds(notices, "note")) == (STATIONS[:2], ["read-as"])


@pytest.mark.parametrize(
    "text",
    [
        "A,62.5,25.5\nB,61.5,26.5",
        "A,62.5,125.5,45.5\nB,61.5,126.5,12.5",
        "name,lat,lon\nA,60,10,45\nB,61,11,50",
        "type,lat,lon\nS,60,10\nS,61,11",
        "id,lat,lon\n1,60,10,45\n2,61,11,50",
        "name,lat,lon\nA,60,5,10,5\nB,61,5,11,5",
        "name lat lon\nSite 1 60 10\nSite 2 61 11",
    ],
)
def test_a_real_ambiguity_is_refused(read, text):
    with fails_with("bad-stations"):
        read(text)


@pytest.mark.parametrize(
    ("row", "level"),
    [
        ("Site,5,62,157,FI", "error"),
        ("#Old,62,157,FI", "note"),
        ("Total,60,10,", "error"),
        ("Site,5,62,157,", "error"),
    ],
)
def test_a_row_that_is_left_out_is_named(read, row, level):
    places, (notice,) = read(f"name,lat,lon,land\nA,60,10,NO\n{row}\n#A7,61,11,NO")
    assert places == [(60, 10, "A"), (61, 11, "#A7")]
    assert notice.level == level and "line 3" in notice.text


def test_a_short_row_is_named(read):
    _, (warning,) = read("name,lat,lon,z\nA,60,10,5\nB,11,45\nC,61,11,6")
    assert (warning.kind, warning.level) == ("read-as", "warning") and "line 3" in warning.text


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        *[(cell, -0.5125) for cell in ("-0:30:45", "0°30'45\"S", "S 0 30.75", "0-30-45S")],
        *[(cell, 0.5125) for cell in ("0d30m45s", "0,5125° N", "0°30\u203245\u2033")],
        *[(cell, None) for cell in ("5E", "-5N", "N5S", "5:75", "5.5:30", "0 30", "inf", "")],
    ],
)
def test_a_latitude(cell, degrees):
    assert parse_angle(cell, "NS") == pytest.approx(degrees)


def test_geojson_points(read):
    point = {"type": "Point", "coordinates": [1113194.908, 0, 45]}
    features = [
        {"properties": {"NAME": "Pass", "wmo": "0712"}, "geometry": point},
        {"properties": {"NAME": "Lost"}, "geometry": None},
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    text = json.dumps({"crs": crs, "features": features})
    places, (error,) = read(text)
    assert places == [(0, pytest.approx(10), "Pass")] and "feature 2: 'Lost'" in error.text
    assert read(text, "WMO")[0][0][2] == "0712"


def test_a_missing_field_lists_the_others(read):
    with fails_with("bad-stations") as raised:
        read("id,lat,lon\n0712,60,10", "wmo")
    assert raised.match("'wmo'.*'id', 'lat', 'lon'")


def test_too_many_stations(read):
    with fails_with("too-large"):
        read("lat,lon\n" + "60,10\n" * 3_000_000)
