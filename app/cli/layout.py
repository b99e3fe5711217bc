"""Tables and paragraphs for a narrow terminal. Lines break only at spaces, and nothing is left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.cells import cell_len

_GAP = 2
_SHORT_TEXT, _LONG_TEXT = 20, 28  # the room that a column of names, or of sentences, needs to be read


@dataclass(frozen=True)
class Strip:
    """One column, as text."""

    header: str
    cells: Sequence[str]
    is_figure: bool = False

    @property
    def widest(self) -> int:
        lines = (line for cell in self.cells for line in cell.split("\n"))
        return max(self._longest_word, *map(cell_len, lines), 0)

    @property
    def narrowest(self) -> int:
        """Figures stay on one line, and a header takes at most three."""
        widest = self.widest
        width = widest if self.is_figure else min(widest, _LONG_TEXT if widest > 60 else _SHORT_TEXT)
        width = max(width, self._longest_word)
        while len(wrapped(self.header, width)) > 3:
            width += 1
        return width

    @property
    def _longest_word(self) -> int:
        return max(
            (cell_len(word) for text in (self.header, *self.cells) for word in text.split()), default=1
        )


def wrapped(text: str, width: int) -> list[str]:
    """A word that is wider than `width` runs over. Unlike textwrap, this knows that some letters are wide."""
    lines = []
    for part in text.split("\n"):
        if cell_len(part) <= width:
            lines.append(part)
            continue
        indent = part[: len(part) - len(part.lstrip())]
        line = ""
        for word in part.split():
            if line and cell_len(f"{line} {word}") > width:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else indent + word
        lines.append(line)
    return lines


def table_lines(strips: Sequence[Strip], width: int, naming: int = 1) -> list[str]:
    """Columns that do not fit go on in another block, where the first `naming` are repeated."""
    least = [strip.narrowest for strip in strips]
    named = list(range(min(naming, len(strips))))
    blocks = [named.copy()]
    for at in range(len(named), len(strips)):
        if len(blocks[-1]) > len(named) and sum(least[one] + _GAP for one in blocks[-1]) + least[at] > width:
            blocks.append(named.copy())
        blocks[-1].append(at)
    lines = []
    for block in blocks:
        shown = [strips[at] for at in block]
        lines += ["", *_block(shown, _widths(shown, [least[at] for at in block], width))]
    return lines[1:]


def _widths(strips: Sequence[Strip], least: list[int], width: int) -> list[int]:
    """Spare room goes to the cells, a letter at a time, and then to the headers."""
    widths, spare = least.copy(), width - sum(least) - _GAP * (len(strips) - 1)
    for wanted in ([one.widest for one in strips], [cell_len(one.header) for one in strips]):
        while spare > 0 and (short := [at for at, most in enumerate(wanted) if widths[at] < most]):
            widths[min(short, key=widths.__getitem__)] += 1
            spare -= 1
    return widths


def _block(strips: Sequence[Strip], widths: list[int]) -> list[str]:
    def lines(cells: Sequence[list[str]]) -> list[str]:
        return [
            (" " * _GAP).join(map(_padded, texts, strips, widths)).rstrip()
            for texts in zip_longest(*cells, fillvalue="")
        ]

    headers = [wrapped(strip.header, width) for strip, width in zip(strips, widths, strict=True)]
    depth = max(map(len, headers))
    top = lines([[""] * (depth - len(header)) + header for header in headers])
    rows = zip(*(strip.cells for strip in strips), strict=True)
    body = [line for row in rows for line in lines(list(map(wrapped, row, widths)))]
    return [*top, "-" * (sum(widths) + _GAP * (len(widths) - 1)), *body]


def _padded(text: str, strip: Strip, width: int) -> str:
    space = " " * (width - cell_len(text))
    return space + text if strip.is_figure else text + space
