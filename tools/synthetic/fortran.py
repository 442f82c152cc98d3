"""Prints tables as a Fortran 77 program would, in formats and with habits chosen at random."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

CARD = 80


@dataclass(frozen=True)
class Field:
    heading: str
    # By row; None prints a blank field.
    values: Sequence[float | str | None]
    # None for the I format, and for text.
    decimals: int | None = None
    # Whether the field may be too narrow for the negative markers.
    may_overflow: bool = False
    zero_padded: bool = False

    @cached_property
    def texts(self) -> dict[float | str | None, str]:
        """The text of each distinct value. A long column has few, and may be set many times."""
        return {value: self._text(value) for value in set(self.values)}

    def _text(self, value: float | str | None) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return f"{value:.{self.decimals or 0}f}"


def _column(field: Field, chance: random.Random, most_blanks: int) -> list[str]:
    """The heading and the cells, all of one width. With no blank to spare, cells touch."""
    texts = list(field.texts.values())
    width = max(map(len, texts))
    if field.may_overflow and chance.random() < 0.5:
        width = max(len(text) for text in texts if not text.startswith("-"))
    if field.zero_padded:
        texts = [text.zfill(width) for text in texts]
    width += chance.randint(0, most_blanks)
    cells = (text.rjust(width) if len(text) <= width else "*" * width for text in texts)
    cell_of = dict(zip(field.texts, cells, strict=True))
    return [field.heading[: width - 1].rjust(width), *map(cell_of.__getitem__, field.values)]


def _extra_column(rows: int, chance: random.Random) -> Field:
    return chance.choice(
        [
            Field("", [chance.choice("LWC") for _ in range(rows)]),
            Field("", [chance.choice("|!")] * rows),
            Field("", [":"] * rows),
            Field("XX", [chance.randrange(10) for _ in range(rows)]),
            Field("XX", [chance.randrange(-40, 4000) for _ in range(rows)]),
        ]
    )


def print_table(fields: Sequence[Field], chance: random.Random) -> list[str]:
    """The cards of a table: a title, a heading and the rows."""
    rows = len(fields[0].values)
    numbered, controlled = chance.random() < 0.3, chance.random() < 0.4
    most_blanks = chance.choice([1, 2, 3])
    columns = [_column(field, chance, most_blanks) for field in fields]
    for _ in range(chance.choice([0, 0, 1, 2])):
        extra = _column(_extra_column(rows, chance), chance, 1)
        # A number that touches its left neighbour in every row is simply part of it.
        spaced = (
            [f" {cell}" for cell in extra]
            if extra[0].strip() or extra[1].strip()[-1].isdigit()
            else extra
        )
        columns.insert(chance.randint(1, len(columns)), spaced)
    room = CARD - controlled - 8 * numbered
    if sum(len(column[0]) for column in columns) > room:
        return print_table(fields, chance)
    heading, *cards = map("".join, zip(*columns, strict=True))
    if chance.random() < 0.3:  # fill the card, so that its last field touches a sequence number
        heading, cards = heading.rjust(room), [card.rjust(room) for card in cards]
    cards = ["SYNTHETIC TABLE", heading, *cards]
    if controlled:
        every = chance.choice([5, 10, 50])
        controls = [
            "1",
            " ",
            *(chance.choice("01") if row % every == 0 else " " for row in range(rows)),
        ]
        cards = [control + card for control, card in zip(controls, cards, strict=True)]
    if numbered:
        step, deck = chance.choice([1, 10]), chance.choice(["", "TB"])
        cards = [
            f"{card:72}{deck}{step * row:0{8 - len(deck)}}" for row, card in enumerate(cards, 1)
        ]
    padding = chance.choice([" ", " ", "\0"])
    return [card.ljust(CARD, padding) for card in cards]
