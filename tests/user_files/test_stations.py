"""Station lists, as people save them."""

import csv

import pytest

from isccp2snowpex.user_files.stations import read_stations
from tests.other_providers import place_of, product
from tests.support import fails_with, kinds, run, run_process, save

EXPECTED = [(67.37, 26.63, "Sodankylä"), (64.8, -147.7, "Fairbanks")]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,lat,lon\nSodankylä,67.37,26.63\nFairbanks,64.8,-147.7\n", "utf-8"),
        ("Longitude;Latitude;Station\r\n26,63;67,37;Sodankylä\r\n-147,7;64,8;Fairbanks", "cp1252"),
        (
            "Our stations, 2024\n\nid\tName\tLat (°N)\tLon (°E)\televation\n"
            "1\tSodankylä\t67.37\t26.63\t179\n2\tFairbanks\t64.8\t-147.7\t136\n",
            "utf-16",
        ),
        (
            "country_name,station,lat,lon,min_temp\nFinland,Sodankylä,67.37,26.63,-30\n"
            "USA,Fairbanks,64.8,-147.7,-40\n",
            "utf-8",
        ),
        (
            '"","lat_error","lat","lon","name"\n"1",0.1,67.37,26.63,"Sodankylä"\n'
            '"2",0.2,64.8,-147.7,"Fairbanks"\n',
            "utf-8-sig",
        ),
    ],
)
def test_columns_are_found_by_their_headings(tmp_path, text, encoding):
    places, errors = read_stations(save(tmp_path, text.encode(encoding), "stations.csv"))
    assert ([place[:3] for place in places], errors) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A,67.37,26.63\nB,64.8,-47.7\n", "latitude"),
        ("name,lat,latitude,lon\nA,1,2,3\n", "'lat'.*'latitude'"),
        ("name,lat_deg,lat_min,lon_deg,lon_min\nA,61,55,1,58\n", "lat_min"),
        ("name,lat,lon W\nA,64.8,147.7\n", "lon W"),
    ],
)
def test_a_list_that_would_have_to_be_guessed(tmp_path, text, words):
    with fails_with("bad-stations") as raised:
        read_stations(save(tmp_path, text.encode(), "stations.csv"))
    assert raised.match(f"stations.csv.*{words}")


def test_a_bad_station_does_not_stop_the_others(tmp_path, out):
    product(out, {"20140925_D01": [[10, 20, 30]]}, place_of("EPSG:4326", -2, 61, 1))
    lines = [
        "name,lat,lon",
        "Unknown,,",
        "=West,60.5,358.5",
        "Far,10,10",
        '"East, upper",60.5,0.5',
        "Swapped,0.5,60.5",
    ]
    done = run("extract", out, "--stations", save(tmp_path, "\n".join(lines).encode(), "s.csv"))
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["name"], row["scf"]) for row in rows] == [("'=West", "10"), ("East, upper", "30")]
    unknown, far, swapped = done.stderr.splitlines()
    assert "line 2: 'Unknown'" in unknown and "line 4: Far" in far and "line 6: Swapped" in swapped
    assert kinds(done) == ["bad-stations", "outside-grid", "outside-grid"]
    assert ["swapped" in line for line in (far, swapped)] == [False, True]
    assert done.returncode == 3


def test_a_name_survives_a_locale_without_its_letters(tmp_path, out):
    product(out, {"20140925_D01": [[10]]}, place_of("EPSG:4326", 26, 68, 1))
    path = save(tmp_path, "name,lat,lon\nSodankylä,67.37,26.63\n".encode(), "s.csv")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run_process("extract", out, "--stations", path, env=ascii_only).stdout.endswith(
        ",Sodankylä\n"
    )


@pytest.mark.parametrize("position", ["abc,10", "n/a,n/a", "6O.5,1O"])
def test_a_mistyped_first_station_is_not_taken_for_the_headings(tmp_path, position):
    path = save(tmp_path, f"name,lat,lon\nA,{position}\nB,60,20\n".encode(), "stations.csv")
    places, (error,) = read_stations(path)
    assert [place.name for place in places] == ["B"] and "line 2: 'A'" in error.text
    assert error.kind == "bad-stations"
