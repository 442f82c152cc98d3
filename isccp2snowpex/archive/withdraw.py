"""Moves periods out of a delivery into another folder.

Every file is safely in that folder before any leaves the delivery, so a kill loses nothing.
"""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from isccp2snowpex.archive.period_files import VersionFiles, find_versions, not_a_delivery
from isccp2snowpex.archive.withdrawal_plan import (
    PeriodChoice,
    WithdrawalPlan,
    no_file_from,
    plan_withdrawal,
)
from isccp2snowpex.common.errors import InputError, OptionError, OutputError, failing_as
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.snowpex.name_parser import is_tree_folder, version_folder
from isccp2snowpex.snowpex.names import EXTRA_FOLDER
from isccp2snowpex.store.files import Store, Transaction
from isccp2snowpex.store.locks import ALL_PERIODS, STATIC_LAYERS
from isccp2snowpex.store.stored import Unusable
from isccp2snowpex.store.system import Disk

_PUBLISHED = ("SHA256SUMS", "catalog.json")


@dataclass
class Withdrawal:
    """What was done, or in a dry run what would be."""

    periods: int = 0
    files: int = 0
    no_files: int = 0
    notices: list[Notice] = field(default_factory=list)


def withdraw_periods(
    root: Path,
    target: Path,
    choice: PeriodChoice,
    dry_run: bool,
    on_moved: Callable[[list[Path]], None],
) -> Withdrawal:
    """Move the chosen periods to the same paths under `target`, and tell `on_moved` of these."""
    if not root.is_dir():
        raise not_a_delivery(root)
    move = _Move(root, target)
    move.check_is_outside(target)
    versions = find_versions(root)
    # A first look needs no lock, so that bad input is refused before anything is touched.
    plans = {files.stem: plan_withdrawal(files, choice) for files in versions}
    plans = {stem: plan for stem, plan in plans.items() if plan.periods}
    if not plans:  # a killed run may have left nothing but empty folders
        plans = {stem: WithdrawalPlan([]) for stem in move.withdrawn_versions(choice)}
    if not plans:
        raise _nothing_matches(root, versions, choice)
    for plan in plans.values():
        move.check(plan)
    done = Withdrawal(notices=list(_undecided(versions, choice)))
    for stem, first_plan in plans.items():
        plan = first_plan if dry_run else move.under_lock(stem, choice)
        leaving = set(plan.leaving)
        on_moved(sorted(map(move.destination, leaving)))
        done.periods += sum(
            any(name.path in leaving for name in period.names) for period in plan.periods
        )
        done.files += len(leaving)
        done.no_files += len(plan.no_files)
        if plan.unmarked:
            text = (
                f"no XML file can serve as a pattern for {first_few(plan.unmarked)}, so the gap "
                "is not marked. Write these files yourself, with productGenerated NO"
            )
            done.notices.append(Notice.warning(Kind.GAP, text))
    if done.files and any(os.path.exists(root / name) for name in _PUBLISHED):
        text = (
            f"{root} was published with these periods. Once they are out, run "
            "'isccp2snowpex publish' again"
        )
        done.notices.append(Notice.warning(Kind.NOT_READY, text))
    return done


def _nothing_matches(root: Path, versions: list[VersionFiles], choice: PeriodChoice) -> InputError:
    if not any(files.periods for files in versions):
        return not_a_delivery(root)
    causes = [notice.text for notice in _undecided(versions, choice)]
    advice = "Run 'isccp2snowpex inventory' to see its products, dates, tapes and failed checks"
    text = ". ".join([f"no period of {root} matches all of your choices", *causes, advice])
    return InputError(text, kind=Kind.NO_PERIODS)


def _undecided(versions: list[VersionFiles], choice: PeriodChoice) -> Iterator[Notice]:
    """Yield warnings of the periods whose tags cannot say whether they are chosen."""
    if not choice.is_by_tags:
        return
    damaged, unrecorded = [], []
    for files in filter(choice.takes_version, versions):
        for period in files.periods:
            if period.start not in choice.dates or period.is_only_xml:
                continue
            sources = [each.source for each in period.provenances if each.source]
            if not sources and any(stored is Unusable.DAMAGED for _, stored in period.rasters):
                damaged.append(period.start)
            elif choice.failed_checks and all(each.failed_checks is None for each in sources):
                unrecorded.append(period.start)
    for kind, starts, cause in (
        (Kind.BAD_RASTER, damaged, "are damaged"),
        (Kind.OLDER_RULES, unrecorded, "do not record their checks"),
    ):
        if starts:
            text = f"{counted(len(starts), 'period')} ({first_few(starts)}) can be chosen only by"
            yield Notice.warning(kind, f"{text} date, because the rasters {cause}")


@dataclass(frozen=True)
class _Move:
    """Checks and carries out plans between a delivery and a target folder."""

    root: Path
    target: Path

    def destination(self, path: Path) -> Path:
        return self.target / path.relative_to(self.root)

    def under_lock(self, stem: str, choice: PeriodChoice) -> WithdrawalPlan:
        """Choose again with all of a version's locks, carry out that plan, and return it."""
        plan = WithdrawalPlan([])
        with Store(self.root).transaction(stem) as transaction:
            transaction.lock(STATIC_LAYERS)
            transaction.lock(ALL_PERIODS)
            for files in find_versions(self.root):
                if files.stem == stem:
                    plan = plan_withdrawal(files, choice)
            self.check(plan)
            self._carry_out(plan, transaction)
            self._remove_empty_folders(stem, plan)
        return plan

    def withdrawn_versions(self, choice: PeriodChoice) -> Iterator[str]:
        """Yield the stem of each version of which the target already has chosen periods."""
        top = Path(os.path.abspath(self.target))
        with suppress(InputError):
            for files in find_versions(self.target):
                names = (name for period in choice.periods_of(files) for name in period.names)
                if any(_delivery_of(name.path) == top for name in names):
                    yield files.stem

    def check(self, plan: WithdrawalPlan) -> None:
        """Raise an error if any part of a plan can be seen to fail."""
        paths = plan.leaving + plan.shared_static
        for folder, path in {path.parent: path for path in paths + plan.shared_no_files}.items():
            delivery = _delivery_of(path)
            if delivery and delivery != Path(os.path.abspath(self.root)):
                raise OptionError(
                    f"{folder} belongs to the delivery {delivery}. Give that folder, and narrow "
                    "the choice with --product and --version"
                )
            self.check_is_outside(self.destination(folder), folder)
            _check_is_writable(folder)
            _check_is_writable(self.destination(folder))
        if taken := [self.destination(path) for path in paths if self._is_taken(path)]:
            raise OutputError(
                f"{self.target} already has other files of the same names: {first_few(taken)}. "
                "Give another folder after --to",
                kind=Kind.FILE_IN_THE_WAY,
            )

    def check_is_outside(self, destination: Path, source: Path | None = None) -> None:
        """Raise OptionError if a folder lies in the delivery, or in one that it links to."""
        own = [self.root]
        if source:
            own += [source, *(each for each in source.parents if each.is_relative_to(self.root))]
        real = Path(os.path.realpath(destination))
        for folder in filter(os.path.exists, (real, *real.parents)):
            if any(os.path.exists(each) and folder.samefile(each) for each in own):
                raise OptionError(
                    f"--to {self.target} would put the files inside the delivery {self.root}. "
                    "Give a folder outside it"
                )

    def _is_taken(self, path: Path) -> bool:
        """Return whether a file's destination holds something else."""
        there = self.destination(path)
        if not os.path.lexists(there):
            return False
        if there.is_symlink() or not there.is_file():
            return True
        with failing_as("read", str(path)):
            filecmp.clear_cache()
            if filecmp.cmp(path, there, shallow=False):
                return False
            # A NO file that an earlier withdrawal left says nothing that its original does not.
            return path.suffix != ".xml" or no_file_from(there) != path.read_bytes()

    def _carry_out(self, plan: WithdrawalPlan, transaction: Transaction) -> None:
        no_files = transaction.stager.stage(
            (path.relative_to(self.root).as_posix(), content)
            for path, content in plan.no_files.items()
        )
        leaving, shared = plan.leaving, plan.shared_static + plan.shared_no_files
        for path in leaving:
            _duplicate(path, self.destination(path), may_link=True)
        for path in shared:
            _duplicate(path, self.destination(path), may_link=False)
        folders = {self.destination(path).parent for path in leaving + shared}
        above = {parent for folder in folders for parent in folder.parents}
        _sync_folders(folders | {each for each in above if each.is_relative_to(self.target)})
        # These replace their XML files in one stroke, so that the gap is never unmarked.
        transaction.commit_now(no_files)
        for step in plan.steps:
            for path in step:
                if path not in plan.no_files:
                    with failing_as("remove", str(path)):
                        os.unlink(path)
            _sync_folders({path.parent for path in step})

    def _remove_empty_folders(self, stem: str, plan: WithdrawalPlan) -> None:
        """Remove the folders that the plan has emptied, or that a killed run had."""
        product, version = stem.split("_")
        folders = {path.parent for path in plan.leaving}
        for top in (self.root / product, self.root / EXTRA_FOLDER / product):
            folders.update(top.glob(f"*/{version}/[0-9][0-9][0-9][0-9]"))
            folders.update(top.glob(f"*/{version}"), top.glob("*"), [top])
        for folder in sorted(folders - {self.root}, reverse=True):
            with suppress(OSError):  # it is not empty
                os.rmdir(folder)


def _delivery_of(path: Path) -> Path | None:
    """Return the top of a file's delivery, or None if it is not in PRODUCT/GRID/VERSION."""
    tree = version_folder(path).parent
    if not is_tree_folder(tree.name) or not path.name.startswith(f"{tree.parent.name}_"):
        return None
    top = tree.parent.parent
    return top.parent if top.name == EXTRA_FOLDER else top


def _check_is_writable(folder: Path) -> None:
    """Raise OutputError unless files can be put into a folder, which may not exist yet."""
    existing = next(filter(os.path.lexists, (folder, *folder.parents)), folder)
    if not os.path.isdir(existing):
        raise OutputError(f"{existing} is no folder. Move it, or give another folder after --to")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise OutputError(
            f"cannot write to {existing}. Check your rights, and that its disk is not read-only"
        )


def _duplicate(path: Path, there: Path, may_link: bool) -> None:
    """Give a file a second name, or else copy it. A file that is already there stays."""
    if os.path.lexists(there):
        return
    temporary = there.with_name(f".{there.name}.part")
    with failing_as(f"copy {path} to", str(there)):
        there.parent.mkdir(parents=True, exist_ok=True)
        if may_link and not path.is_symlink():
            with suppress(OSError):  # another file system, or one without links
                os.link(path, there)
                return
        try:
            shutil.copyfile(path, temporary)
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # not every file system keeps times and rights
                shutil.copystat(path, temporary)
            if os.path.lexists(there):
                raise FileExistsError("another program has just written it")
            os.rename(temporary, there)
        finally:
            temporary.unlink(missing_ok=True)


def _sync_folders(folders: Iterable[Path]) -> None:
    for folder in map(str, folders):
        with failing_as("write to", folder):
            Disk.sync_folder(folder)
