"""The command that writes a tape to practise on: `sample`."""

import os
from pathlib import Path

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.cli.parameters import PATH, examples
from isccp2snowpex.common.errors import OutputError


@click.command(
    short_help="Write a synthetic tape to try the program on.",
    epilog=examples("sample sample.tap", "convert sample.tap -o delivery"),
)
@click.argument("file", metavar="FILE", type=PATH)
@click.pass_obj
def sample(console: Console, file: str) -> None:
    """Write a synthetic tape to FILE, so that you can try the program without real data.

    The International Satellite Cloud Climatology Project (ISCCP) distributed its maps of snow and
    sea ice on magnetic tapes. FILE is like a copy of one such tape. It takes about 6 MB, and holds
    one map for every five days from August 1996 to July 1997.

    The continents are real, but the snow and the sea ice are invented. Do not use them for
    research. If FILE already exists, it is left as it is.
    """
    from isccp2snowpex.common.saving import whole_file
    from isccp2snowpex.synthetic.sample import CENTRES, FIRST_DAY, LAST_DAY, sample_image

    # The name may be that of a real tape, which could be the only copy.
    if os.path.lexists(Path(file)):
        raise OutputError(f"{file} already exists. Give a new name, such as my-sample.tap.")
    with whole_file(Path(file)) as temporary:
        temporary.write_bytes(sample_image())
    summary = (
        f"Wrote {file}: {len(CENTRES)} five-day maps of snow and sea ice, "
        f"{FIRST_DAY} to {LAST_DAY}. The data is synthetic."
    )
    console.results([one_line(summary)])
