"""The inputs are cut into parts that other processes can read, in the order given."""

import os
import pickle
import threading
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from isccp2snowpex.isccp.assembly.survey import survey_part
from isccp2snowpex.isccp.cells import grid_from_places, standard_grid
from isccp2snowpex.synthetic.writer import simh
from isccp2snowpex.tape.volumes import input_parts
from tests.support import CENTRES, long_tape, read_tapes, sample, save

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes and /dev/fd")


def image(tmp_path, name, step):
    return save(tmp_path, simh(long_tape(1, CENTRES[0] + timedelta(5 * step))[4:] * 2), name)


def steps_and_positions(tapes):
    first_maps = [tape.maps[0] for tape in tapes]
    return [((one.date - CENTRES[0]).days // 5, one.input_file.position) for one in first_maps]


def test_inputs_are_read_in_the_order_given(tmp_path):
    paths = [image(tmp_path, name, step) for step, name in enumerate(["a/1", "b/2", "a/3"])]
    assert steps_and_positions(read_tapes(*paths)[0]) == [(0, 0), (1, 1), (2, 2)]
    assert steps_and_positions(read_tapes(*paths, paths[0])[0]) == [(1, 1), (2, 2), (0, 3)]


def test_loose_files_are_one_tape_with_another_input_between_them(tmp_path):
    loose = sorted(save(tmp_path, sample("1991")).iterdir())
    (between, tape), damage = read_tapes(*loose[:6], image(tmp_path, "b/2", 9), *loose[6:])
    assert damage == [] and tape.contents and between.maps[0].input_file.position == 6
    assert [snow_map.input_file.position for snow_map in tape.maps] == [5, 7, 8]


def test_each_folder_is_a_part_that_can_be_pickled(tmp_path):
    names = ["top/1", "top/a/2", "top/a/deep/3", "top/b/4", "top/out/5"]
    paths = [image(tmp_path, name, step) for step, name in enumerate(names)]
    parts = input_parts([str(tmp_path / "top")], skip=[tmp_path / "top/out"])
    assert [part.size for part in parts] == [path.stat().st_size for path in paths[:4]]
    for part, path in zip(pickle.loads(pickle.dumps(parts)), paths, strict=False):
        assert [survey.volume.name for survey in survey_part(part, 1 << 30)] == [str(path)]


@posix_only
def test_what_only_this_process_can_read_is_not_on_disk(tmp_path):
    path = image(tmp_path, "tape", 0)
    os.mkfifo(tmp_path / "pipe")
    with path.open("rb") as stream:
        descriptor = f"/dev/fd/{stream.fileno()}"
        (tmp_path / "link").symlink_to(descriptor)
        for name in ("-", "/dev/stdin", descriptor, tmp_path / "link", tmp_path / "pipe", path):
            assert input_parts([str(name)])[0].is_on_disk == (name == path)


@posix_only
def test_a_pipe_is_read_only_once(tmp_path):
    later, pipe = image(tmp_path, "a/3", 2), tmp_path / "a/pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[long_tape(1)[4].data], daemon=True).start()
    assert input_parts([str(pipe), "b/2", str(later)])[-1].earlier_files == ()
    tapes, _ = read_tapes(pipe, image(tmp_path, "b/2", 1), later)
    assert steps_and_positions(tapes) == [(0, 0), (1, 1), (2, 2)]


def test_a_pickled_map_holds_little_more_than_its_values(tmp_path):
    (tape,), _ = read_tapes(save(tmp_path, sample()[4].data))
    snow_map = replace(tape.maps[0], lost_records=(2,))
    assert np.flatnonzero(snow_map.lost_cells).tolist() == list(range(10313, 20626))
    pickled = pickle.dumps(snow_map)
    assert len(pickled) < snow_map.values.size + 2000
    assert pickle.loads(pickled).grid is standard_grid(180)
    assert np.array_equal(pickle.loads(pickled).lost_cells, snow_map.lost_cells)


def test_a_tapes_own_grid_survives_pickling():
    standard = standard_grid(72)
    places = standard.column_cells - standard.zone_starts[:, None]
    places[0, 48] = 0
    grid = grid_from_places(places)
    assert grid.latitude.size == 6596
    copy = pickle.loads(pickle.dumps(grid))
    assert copy == grid != standard and "latitude" not in vars(copy)
