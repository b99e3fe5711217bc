"""In xlsx, _x1200_ stands for the letter U+1200, so a grid cell called sq_x1200_y3400 needs escaping.

openpyxl's own functions miss the second of two that share an underscore.
"""

import re

_LOOKS_ESCAPED = re.compile(rb"_(?=x[0-9A-Fa-f]{4}_)")
_DRAWN_TEXT = re.compile(rb"(<a:t>[^<]*)")  # a chart's titles are plain XML, with no such escapes


def escaped(xml: bytes) -> bytes:
    """A part of a workbook, with its text made to read back as it stands."""
    pieces = _DRAWN_TEXT.split(xml)
    pieces[::2] = [_LOOKS_ESCAPED.sub(b"_x005F_", piece) for piece in pieces[::2]]
    return b"".join(pieces)


def unescaped(name: str) -> str:
    """A sheet's name as Excel shows it. Calamine does this only for cells."""
    return re.sub(r"_x(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), name)
