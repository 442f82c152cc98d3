"""What the tape stage hands on."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

from isccp2snowpex.common.notices import Kind, Notice


def damage(text: str) -> Notice:
    """Return the fault for bytes that are wrong or lost, where no better cause is known."""
    return Notice.error(Kind.DAMAGED, text)


@dataclass(frozen=True, slots=True)
class Block:
    """One physical record. With a `fault`, its bytes may name it but must not be used."""

    data: bytes
    fault: Notice | None = None


@dataclass(frozen=True)
class Stray:
    """What is kept of a file that is no part of a tape."""

    size: int
    description: str
    # The next step, where that is not simply to give another path.
    advice: str = ""
    kind: Kind = Kind.NOT_A_TAPE
    is_text: bool = False
    # Notes, pictures and the like, which are left out without a warning.
    is_harmless: bool = False
    # By its content it may be or hold a tape, so leaving it out is an error.
    is_promising: bool = False


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or a pipe."""

    name: str
    # The index on the command line of this file, or of the folder that it was found in.
    position: int
    size: int = 0
    is_on_disk: bool = True
    # Empty until it has been measured.
    sha256: str = ""


NO_FILE = InputFile("", 0)


@dataclass(frozen=True)
class TapeFile:
    """The blocks between two tape marks, or one file on disk as a single unframed block."""

    name: str
    blocks: tuple[Block, ...]
    framed: bool = False
    faults: tuple[Notice, ...] = ()
    wrappers: tuple[str, ...] = ()
    # If given, it has no blocks.
    stray: Stray | None = None
    input_file: InputFile = NO_FILE

    @property
    def size(self) -> int:
        return self.stray.size if self.stray else sum(len(block.data) for block in self.blocks)

    def measured_input(self) -> InputFile:
        """Return the file that held it, with its checksum. A plain loose file gets that here."""
        if self.input_file.sha256:
            return self.input_file
        content = b"".join(block.data for block in self.blocks)
        digest = hashlib.sha256(content).hexdigest()
        return replace(self.input_file, size=len(content), sha256=digest)


@dataclass(frozen=True)
class Volume:
    """Tape files that were found together: an image, a stream, a folder or loose files."""

    name: str
    container: tuple[str, ...]
    files: tuple[TapeFile, ...]
    faults: tuple[Notice, ...] = ()
    # True when the order of the files is the tape's own, and nobody can have picked among them.
    sequential: bool = False
    # True when it was met inside a folder or archive, where strays are normal.
    nested: bool = False
    # For files named one by one: the folder that may hold their headers.
    beside: Path | None = None
    # The input that it was found in, as the user named it.
    origin: str = ""
    # The archive that it was found in, if any.
    archive: str = ""
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Unreadable:
    name: str
    reason: Notice
    origin: str = ""
    archive: str = ""


@dataclass(frozen=True)
class Image:
    """A container's content, as one framing reads it."""

    framing: str
    files: list[list[Block]]
    faults: list[Notice]
    # Bytes of the container that lie in blocks whose lengths chain.
    confirmed: int
    warnings: tuple[Notice, ...] = ()


def files_of(found: TapeFile | Volume | Unreadable) -> tuple[TapeFile, ...]:
    if isinstance(found, TapeFile):
        return (found,)
    return found.files if isinstance(found, Volume) else ()
