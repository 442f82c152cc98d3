"""The `publish` command."""

from pathlib import Path

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.cli.parameters import PATH, examples, jobs_option, setting
from isccp2snowpex.cli.progress import workers_for
from isccp2snowpex.common.phrases import counted


@click.command(
    short_help="Make a delivery ready to hand on.",
    epilog=examples('publish delivery --contact-name "Ada Frost" --contact-email ada@example.org'),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@setting("--contact-name", help="Name this person as the contact in every XML file.")
@setting("--contact-email", help="Write this email address of the contact into every XML file.")
@setting("--affiliation", help="Write this institute of the contact into every XML file.")
@setting("--facility", help="Name this as the processing facility in every XML file.")
@click.option(
    "--license",
    metavar="LICENCE",
    help="State this licence: an SPDX identifier such as CC-BY-4.0, or the web address of its "
    "text. Later runs keep it, until you give another or none.",
)
@click.option(
    "--doi",
    metavar="DOI",
    help="State this as the delivery's DOI. Later runs keep it, until you give another or none.",
)
@jobs_option
@click.pass_obj
def publish(
    console: Console,
    /,
    delivery: str,
    license: str | None,
    doi: str | None,
    jobs: int | None,
    **contact: str | None,
) -> None:
    """Make a delivery ready to hand on to a colleague or a data repository.

    DELIVERY is a folder of snow maps that passes validate. It gains README.md, which describes the
    data and the dates to avoid, inventory.csv, a STAC catalogue (catalog.json and stac/), and the
    checksums of all its files (SHA256SUMS). Publish again whenever the delivery has changed.

    The XML files must name a contact. The contact options change them without the tapes, and can
    also be set by environment variables, such as ISCCP2SNOWPEX_CONTACT_NAME.
    """
    from isccp2snowpex.archive.contacts import given_contact
    from isccp2snowpex.archive.publish import publish_delivery

    given = given_contact(**contact)
    outcome = publish_delivery(Path(delivery), given, license, doi, workers_for(jobs))
    console.tell(*outcome.notices)
    changes = f"Changed {counted(len(outcome.changed), 'file')}"
    console.results([one_line(f"{delivery} is published. {changes}.")])
