"""Collects the blocks and tape marks that a framing finds."""

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.limits import (
    MAX_BLOCKS,
    MAX_BREAKS,
    MAX_FILES,
    MAX_SEARCH,
    too_large,
    too_many,
)
from isccp2snowpex.tape.model import Block, Image, damage

READ_ERROR = damage("it could not be read correctly when the magnetic tape was copied")
CUT_SHORT = Notice.error(Kind.CUT_SHORT, "this copy of the tape is cut short here")


def broken_at(position: int) -> Notice:
    return damage(f"the markers between the tape's blocks are damaged at byte {position:,}")


class ImageBuilder:
    def __init__(self, limit: int) -> None:
        self.files: list[list[Block]] = [[]]
        self.faults: list[Notice] = []
        self.warnings: list[Notice] = []
        self.confirmed = 0
        self._limit = limit
        self._blocks = self._size = self._breaks = 0

    def add(self, data: bytes, fault: Notice | None = None) -> None:
        self._blocks += 1
        self._size += len(data)
        if self._blocks > MAX_BLOCKS:
            raise too_many(MAX_BLOCKS, "blocks")
        if self._size > self._limit:
            raise too_large(self._limit)
        self.files[-1].append(Block(data, fault))

    def tape_mark(self) -> None:
        if len(self.files) > MAX_FILES:
            raise too_many(MAX_FILES, "files")
        self.files.append([])

    def search_end(self, position: int) -> int:
        """Count a break in the framing, and say how far to look for the next good block."""
        self._breaks += 1
        return position + MAX_SEARCH if self._breaks <= MAX_BREAKS else position

    def finish(self, framing: str) -> Image:
        files = self.files if self.files[-1] else self.files[:-1]
        return Image(framing, files, self.faults, self.confirmed, tuple(self.warnings))
