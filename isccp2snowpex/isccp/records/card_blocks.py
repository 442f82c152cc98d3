"""Blocks of header text hold whole cards. One that does not would shift all that follow it."""

from collections.abc import Sequence

from isccp2snowpex.isccp.headers.text import CARD, is_text
from isccp2snowpex.tape.model import Block, damage

_BLANKS = (b" ", b"\x40")  # in ASCII and EBCDIC
_PRINTABLE = bytes(byte for byte in range(256) if chr(byte).isprintable())
_LINE_ENDS = (b"\n", b"\r", b"\x15", b"\x25")


def is_noise(block: bytes) -> bool:
    has_controls = bool(block.translate(None, _PRINTABLE))
    return has_controls and bool(block.strip(b"\0")) and not is_text(block)


def with_whole_cards(blocks: Sequence[Block]) -> Sequence[Block]:
    """Gives trimmed cards their blanks back, or marks the text blocks that are not whole cards."""
    odd = sum(1 for block in blocks if len(block.data) % CARD)
    if not odd:
        return blocks
    cards = (block.data for block in blocks if 1 < len(block.data) <= CARD)
    keeps_blanks = any(card.endswith(_BLANKS) for card in cards)
    mostly_whole = odd <= (len(blocks) + 1) // 2
    mended = []
    for number, block in enumerate(blocks, 1):
        data = block.data
        if len(data) % CARD and not block.fault and _is_text_without_line_ends(data):
            is_trimmed = number == len(blocks) and not data.endswith(_BLANKS)
            if len(data) < CARD and not keeps_blanks:
                block = Block(data.ljust(CARD, _BLANKS[max(data) > 127]))
            elif mostly_whole and not is_trimmed:
                text = f"a block of {len(data):,} bytes does not divide into 80-character lines"
                block = Block(data, damage(text))
        mended.append(block)
    return mended


def _is_text_without_line_ends(data: bytes) -> bool:
    is_ebcdic = max(data) > 127
    return is_text(data) and not any(end in data for end in _LINE_ENDS[: 4 if is_ebcdic else 2])
