"""Config files and lists of inputs, as people type and save them."""

import click
import pytest

from isccp2snowpex.cli.convert import convert, load_config
from isccp2snowpex.cli.input_list import read_input_list
from tests.support import fails_with, save


def settings(tmp_path, text, encoding="utf-8"):
    context = click.Context(convert)
    load_config(context, None, str(save(tmp_path, text.encode(encoding), "config.toml")))
    return context.default_map


@pytest.mark.parametrize(
    "typed, correct",
    [
        ("start = 1984-01", 'start = "1984-01"'),
        ("end = 1984-1-2  # winter", 'end = "1984-1-2"'),
        ("facility = \u201cSnow Lab\u201d", 'facility = "Snow Lab"'),
        ("facility = \u201eLab #2\u201c", 'facility = "Lab #2"'),
        ("layers = [\u2018SCF\u2019, \u2018SEB\u2019]", 'layers = ["SCF", "SEB"]'),
        ("strict = True", "strict = true"),
        ("fill-gaps = NO", "fill-gaps = false"),
        ("contact_name = Zoë O'Neil", 'contact_name = "Zoë O\'Neil"'),
        ("product_version = 01", 'product_version = "01"'),
        ("grid = none", 'grid = "none"'),
        ("facility = 'Lab", 'facility = "Lab"'),
        ("grid = [N25km, S25km]", 'grid = ["N25km", "S25km"]'),
        ('grid = [\n  "N25km",\n  S25km,\n]', 'grid = ["N25km", "S25km"]'),
        ('grid = ["N25km"', 'grid = ["N25km"]'),
        ('grid = "N25km", "S25km"', 'grid = ["N25km", "S25km"]'),
        ("max_size: 64", "max_size = 64"),
        (r"output: C:\snow", r"output = 'C:\snow'"),
        (r'output = "C:\Users\snow"', r"output = 'C:\Users\snow'"),
        (r'output = "D:\temp"', r"output = 'D:\temp'"),
        ('output = "D:\\snow\\"', "output = 'D:\\snow\\'"),
        ('contact name = "Ada"', 'contact_name = "Ada"'),
        ("--grid N25km", 'grid = "N25km"'),
        ("strict", "strict = true"),
        ('facility = "Lab";', 'facility = "Lab"'),
        ("max_size\u00a0=\u00a064", "max_size = 64"),
        ("uncertainty = 12,5", "uncertainty = 12.5"),
        ("; my settings", "# my settings"),
    ],
)
def test_a_wrong_line_is_shown_as_it_should_be_written(tmp_path, typed, correct):
    around = '# Settings\njobs = 2\n{}\naffiliation = "Institute"\n'
    with fails_with("bad-config") as raised:
        settings(tmp_path, around.format(typed))
    assert raised.match("line 3") and f"`{correct}`" in str(raised.value)
    assert settings(tmp_path, around.format(correct))["affiliation"] == "Institute"


@pytest.mark.parametrize(
    "text, datum",
    [
        ("start = None", "line 1 .*start"),
        ("jobs = 1\njobs = 2", "line 2"),
        ("My settings for the winter\njobs = 2", "line 1 .*#"),
        ("[convert]\njobs = 2", r"\[convert\]"),
        ("[uncertainty]\nvalue = 2\njobs = 2", r": jobs .*\[uncertainty\]"),
        ('[uncertainty]\nvalue = "12.5"', "'12.5'"),
        ('strict = "yes"', "`strict = true`"),
        ('inputs = ["tapes"]', ": inputs .*command line"),
    ],
)
def test_other_mistakes_get_advice(tmp_path, text, datum):
    with fails_with("bad-config") as raised:
        settings(tmp_path, text)
    assert raised.match(datum)


@pytest.mark.parametrize("name", ["output", "land_mask", "static_mask", "tables"])
def test_a_path_is_taken_from_the_config_files_folder(tmp_path, name):
    assert settings(tmp_path, f'{name} = "a/b"') == {name: str(tmp_path / "a/b")}
    assert settings(tmp_path, f'{name} = "/a/b"') == {name: "/a/b"}


def test_no_code_page_is_guessed_for_a_config_file(tmp_path):
    with fails_with("bad-config") as raised:
        settings(tmp_path, 'jobs = 1\nfacility = "Université"', "cp1252")
    assert raised.match("line 2 .*UTF-8")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_config_file_in_utf16_without_a_mark(tmp_path, encoding):
    assert settings(tmp_path, 'facility = "Université"\r\n', encoding) == {"facility": "Université"}


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("names", [["./tapes/a", "märz 1"], ["снег"], ["一月", "二月の雪"]])
def test_a_list_in_utf16(tmp_path, monkeypatch, encoding, names):
    monkeypatch.chdir(tmp_path)
    # The names are read right even while there are no such files, so that the errors show them.
    save(tmp_path, "".join(f"{name}\r\n" for name in names).encode(encoding), "list")
    assert read_input_list("list") == names
    for name in names:
        save(tmp_path, b"", name)
    save(tmp_path, "\n".join(names).encode(encoding), "list")
    assert read_input_list("list") == names


def test_the_output_of_find_print0_is_not_taken_for_utf16(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, b"", "1"), save(tmp_path, b"", "2")
    assert read_input_list(save(tmp_path, b"1\x002\x00", "list")) == ["1", "2"]
    assert read_input_list(save(tmp_path, b"./absent\0./gone\0", "list")) == ["./absent", "./gone"]


def test_a_cut_list_in_utf16_is_refused(tmp_path):
    with fails_with("unreadable") as raised:
        read_input_list(save(tmp_path, "absent.tap\n".encode("utf-16-le")[:-1], "list"))
    assert raised.match("UTF-16")
