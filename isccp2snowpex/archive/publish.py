"""Makes a delivery ready to hand on: checks it, names its contact, and describes it."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from isccp2snowpex.archive.contacts import with_contact
from isccp2snowpex.archive.inventory import inventory_csv, take_inventory
from isccp2snowpex.archive.publication import INVENTORY, README, Publication, checksum_of
from isccp2snowpex.archive.terms import Terms
from isccp2snowpex.common.errors import InputError, about, failing_as
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.catalogue import name_of
from isccp2snowpex.delivery.caveats import dated_caveats
from isccp2snowpex.delivery.choice import all_series
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.snowpex.checksums import listed_files, sha256_of
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.store.files import Store, Transaction
from isccp2snowpex.store.locks import ALL_PERIODS, STATIC_LAYERS, WORK_FOLDER
from isccp2snowpex.store.system import Lock
from isccp2snowpex.validation.check import check_path
from isccp2snowpex.validation.rules import Severity

_WHOLE_PRODUCT = range(STATIC_LAYERS.start, ALL_PERIODS.stop)
_SECONDS_FOR_A_FILE = 1e-4


class Published(NamedTuple):
    # The paths in the delivery that were written or removed.
    changed: list[str]
    notices: list[Notice]


class _Examined(NamedTuple):
    checksum: str
    # These two are for XML files. The content is None if the file stays as it is.
    contact: Provider | None = None
    new_content: bytes | None = None


def publish_delivery(
    root: Path,
    contact: Provider,
    license: str | None = None,
    doi: str | None = None,
    workers: Workers = ALONE,
) -> Published:
    """Publish a delivery. Empty parts of the contact, and terms that are None, stay as they are."""
    Terms().updated(license, doi)  # a bad option is refused before any waiting
    root = Path(os.path.abspath(root))
    store = Store(root)
    with _all_products_locked(store, _series_in(root)) as transaction:
        publication = Publication(store)
        terms = publication.terms.updated(license, doi)
        paths = listed_files(root)
        _check_has_no_faults(root, workers)
        names = _snowpex_names(paths)
        tasks = [(path, path in names and path.endswith(".xml")) for path in paths]
        examine = partial(_examine, store, contact)
        outcomes = workers.map_in_runs("checksums", examine, tasks, _SECONDS_FOR_A_FILE)
        files = {path: outcome for outcome, path in zip(outcomes, paths, strict=True)}
        contacts = _contacts_in(root, files)
        documents, notices = _describe(root, names, contacts, terms, workers)
        # No lock keeps out a conversion that adds a whole new product.
        if listed_files(root) != paths:
            raise _not_ready(root, "changed while it was read. Publish it again")
        metadata = {path: file.new_content for path, file in files.items() if file.new_content}
        checksums = {path: file.checksum for path, file in files.items()}
        changed = publication.write(transaction, terms, documents, metadata, checksums)
    return Published(changed, notices)


def _not_ready(root: Path, why: str) -> InputError:
    return InputError(f"{root} {why}", kind=Kind.NOT_READY)


def _series_in(root: Path) -> list[Series]:
    """Return a delivery's series. Raises InputError unless `root` is its top folder."""
    series_list = all_series(root)
    for series in series_list:
        if series.folder.parent.parent.parent != root:
            raise _not_ready(
                root,
                f"is not the top of a delivery, since {series.folder} is not PRODUCT/GRID/VERSION "
                f"within it. Give the folder that holds the folder {series.product}",
            )
    return series_list


@contextmanager
def _all_products_locked(store: Store, series_list: list[Series]) -> Iterator[Transaction]:
    """Wait for every product's lock, and yield a transaction."""
    stems = {f"{series.product}_{series.version}" for series in series_list}
    # A product whose first conversion has just begun has a lock file, but no series yet.
    lock_files = (name for name in store.names_in(WORK_FOLDER) if name.endswith(".lock"))
    first, *others = sorted(stems | {name.removesuffix(".lock") for name in lock_files})
    with store.transaction(first) as transaction, ExitStack() as locks:
        transaction.lock(_WHOLE_PRODUCT)
        for stem in others:
            path = store.path(f"{WORK_FOLDER}/{stem}.lock")
            with failing_as("lock", path):
                locks.enter_context(closing(Lock(path))).take(_WHOLE_PRODUCT, wait=True)
        yield transaction


def _check_has_no_faults(root: Path, workers: Workers) -> None:
    """Raise InputError if validation finds a fault."""
    report = check_path(root, workers, with_checksums=False)
    if faults := report.count(Severity.FAULT):
        first = report.findings[0]
        raise _not_ready(
            root,
            f"has {counted(faults, 'fault')} ({first.rule}, in {Path(first.file).name}). Run "
            "'isccp2snowpex validate', put right what it reports, and publish again",
        )


def _snowpex_names(paths: list[str]) -> dict[str, FileName]:
    """Return the parts of each SnowPEx name by path. Hidden folders are no part of a product."""
    visible = (path for path in paths if "/." not in f"/{path}" and not path.endswith(".json"))
    return {path: name for path in visible if (name := name_of(Path(path)))}


def _examine(store: Store, given: Provider, task: tuple[str, bool]) -> _Examined:
    path, is_metadata = task
    if not is_metadata:
        return _Examined(sha256_of(store.path(path)))
    content = store.content(path) or b""
    with about(store.path(path)):
        new_content, contact = with_contact(content, given)
    return _Examined(checksum_of(content), contact, None if new_content == content else new_content)


def _contacts_in(root: Path, files: dict[str, _Examined]) -> list[Provider]:
    """Return the different contacts of the XML files. Raises InputError if a map has none."""
    contacts: dict[Provider, None] = {}
    lacking = []
    for path, file in files.items():
        if file.contact and file.contact.contact_name and file.contact.contact_email:
            contacts[file.contact] = None
        # The specification lets a NO file leave out everything else.
        elif file.contact and f"{path[:-3]}tif" in files:
            lacking.append(path.rpartition("/")[2])
    if lacking or not contacts:
        where = f" in {first_few(lacking, 1)}" if lacking else ""
        raise _not_ready(
            root, f"lacks a contact's name or email{where}. Add --contact-name and --contact-email"
        )
    return list(contacts)


def _describe(
    root: Path,
    names: dict[str, FileName],
    contacts: list[Provider],
    terms: Terms,
    workers: Workers,
) -> tuple[dict[str, bytes], list[Notice]]:
    """Return the README, the inventory and the catalogue by path, and what the user should know."""
    # Not at the top, so that each worker imports only what its own work needs.
    from isccp2snowpex.archive.readme import readme
    from isccp2snowpex.archive.stac import catalogue_files, list_series

    series_list = _series_in(root)
    # The inventory is taken while this process would only wait for its workers.
    with ThreadPoolExecutor(1) as beside:
        inventory = beside.submit(take_inventory, root)
        caveats = dated_caveats(series_list, workers)
        listings = [list_series(root, series, names, workers) for series in series_list]
    rows, notices = inventory.result()
    text = readme(root, listings, rows, caveats, contacts, terms)
    documents = {
        README: text.encode(errors="backslashreplace"),
        INVENTORY: inventory_csv(rows).encode(),
        **catalogue_files(listings, contacts, terms),
    }
    return documents, [*notices, *(caveat.notice for caveat in caveats)]
