"""Config files and lists of inputs, as people type and save them."""

import click
import pytest

from isccp2snowpex import InputError, OptionError
from isccp2snowpex.cli.config import load_config
from isccp2snowpex.cli.convert import convert
from isccp2snowpex.cli.input_list import read_input_list
from tests.support import save


def settings(tmp_path, text, encoding="utf-8"):
    context = click.Context(convert)
    load_config(context, None, str(save(tmp_path, text.encode(encoding), "config.toml")))
    return context.default_map


@pytest.mark.parametrize(
    "typed, cause, correct",
    [
        ("start = 1984-01", "a date needs quotes", 'start = "1984-01"'),
        ("end = 1984-1-2  # winter", "a date needs quotes", 'end = "1984-1-2"'),
        ("facility = \u201cSnow Lab\u201d", "curly quotes", 'facility = "Snow Lab"'),
        ("facility = \u201eLab #2\u201c", "curly quotes", 'facility = "Lab #2"'),
        ("layers = [\u2018SCF\u2019, \u2018SEB\u2019]", "curly", 'layers = ["SCF", "SEB"]'),
        ("strict = True", "small letters", "strict = true"),
        ("fill-gaps = NO", "true or false", "fill-gaps = false"),
        ("contact_name = Zoë O'Neil", "must be in quotes", 'contact_name = "Zoë O\'Neil"'),
        ("product_version = 01", "must be in quotes", 'product_version = "01"'),
        ("grid = none", "must be in quotes", 'grid = "none"'),
        ("facility = 'Lab", "both of its ends", 'facility = "Lab"'),
        ("grid = [N25km, S25km]", "a list needs", 'grid = ["N25km", "S25km"]'),
        ('grid = [\n  "N25km",\n  S25km,\n]', "a list needs", 'grid = ["N25km", "S25km"]'),
        ('grid = ["N25km"', "a list needs", 'grid = ["N25km"]'),
        ('grid = "N25km", "S25km"', "a list needs", 'grid = ["N25km", "S25km"]'),
        ("max_size: 64", "one = must", "max_size = 64"),
        (r"output: C:\snow", "one = must", r"output = 'C:\snow'"),
        (r'output = "C:\Users\snow"', "backslash", r"output = 'C:\Users\snow'"),
        (r'output = "D:\temp"', "backslash", r"output = 'D:\temp'"),
        ('output = "D:\\snow\\"', "backslash", "output = 'D:\\snow\\'"),
        ('contact name = "Ada"', "no blanks", 'contact_name = "Ada"'),
        ("--grid N25km", "leading dashes", 'grid = "N25km"'),
        ("strict", "one = must", "strict = true"),
        ('facility = "Lab";', "extra characters", 'facility = "Lab"'),
        ("max_size\u00a0=\u00a064", "invisible", "max_size = 64"),
        ("uncertainty = 12,5", "a number", "uncertainty = 12.5"),
        ("; my settings", "a comment", "# my settings"),
    ],
)
def test_a_wrong_line_is_shown_as_it_should_be_written(tmp_path, typed, cause, correct):
    around = '# Settings\njobs = 2\n{}\naffiliation = "Institute"\n'
    with pytest.raises(OptionError, match=f"line 3 cannot be read, because .*{cause}") as raised:
        settings(tmp_path, around.format(typed))
    assert str(raised.value).endswith(f"Write it as: {correct}")
    assert settings(tmp_path, around.format(correct))["affiliation"] == "Institute"


@pytest.mark.parametrize(
    "text, advice",
    [
        ("start = None", "start has no value"),
        ("jobs = 1\njobs = 2", "line 2 repeats a setting"),
        ("My settings for the winter\njobs = 2", "line 1 .* begin each comment with #"),
        ("[convert]\njobs = 2", "Remove that line"),
        ("[uncertainty]\nvalue = 2\njobs = 2", "jobs stands below the heading"),
        ('[uncertainty]\nvalue = "12.5"', "a number without quotes"),
        ('strict = "yes"', "Write it as: strict = true"),
        ('inputs = ["tapes"]', "Give it on the command line"),
    ],
)
def test_other_mistakes_get_advice(tmp_path, text, advice):
    with pytest.raises(OptionError, match=advice):
        settings(tmp_path, text)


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
    with pytest.raises(InputError, match="not UTF-16"):
        read_input_list(save(tmp_path, "absent.tap\n".encode("utf-16-le")[:-1], "list"))
