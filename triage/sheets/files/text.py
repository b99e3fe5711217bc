"""CSV and TSV files, in any encoding and with any separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from triage.sheets.files import limits
from triage.sheets.files.grid import Grid, Unreadable

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
]
_VALUE = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?%?|NA|TRUE|FALSE|inf|[a-z]", re.IGNORECASE)
_SAVE_AS_UTF8 = 'Save it as "CSV UTF-8" or as a workbook.'


def read_text_file(name: str, data: bytes, encoding: str = "") -> Grid:
    text, encoding, is_guess = decode(data, encoding)
    text = re.sub("\r\r\n|\r\n?", "\n", text).rstrip("\x1a")
    first_row = 1
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text, first_row = declared[1], text[declared.end() :], 2
    else:
        separator = _separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    limits.check_extent(text.count("\n"), 1)
    grid = Grid.of(name, "", enumerate(_records(text, separator), first_row))
    grid.lengths = [len(row) for row in grid.rows]
    limits.check_extent(len(grid.rows), max(grid.lengths, default=0))
    grid.pad()
    grid.separator, grid.encoding = separator, encoding
    grid.quoted_first = re.search(r'^[^"\n]', text, re.MULTILINE) is None
    if is_guess and (word := re.search(r"\w*[^\x00-\x7f²°£€]\w*", text)):
        grid.warnings.append(
            f'The file does not state its encoding. It was read as {encoding}, which gives "{word[0]}". '
            f"If that is wrong, add --map encoding=NAME, or: {_SAVE_AS_UTF8}"
        )
    return grid


def decode(data: bytes, stated: str = "") -> tuple[str, str, bool]:
    """The text, its encoding, and whether that is a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    head = data[:2000]
    if not encoding and head.count(0) > len(head) // 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, is_guess = data.decode(encoding or "utf-8-sig"), False
    except UnicodeDecodeError as error:
        if encoding or data.startswith(codecs.BOM_UTF8):
            raise Unreadable(f"The file is not valid {encoding or 'utf-8'} text.", _SAVE_AS_UTF8) from error
        if not stated and _is_mostly_utf8(data):
            raise Unreadable(
                "The file is UTF-8, but this row has a letter in another encoding.",
                f"Type it again. {_SAVE_AS_UTF8}",
                data.count(b"\n", 0, error.start) + 1,
            ) from error
        encoding, is_guess = stated or _code_page(data), not stated
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError) as second:
            raise Unreadable(f'The file cannot be read as "{encoding}" text.', _SAVE_AS_UTF8) from second
    if "\0" in text:
        raise Unreadable("This is not a table in a known format.", "Use a workbook, CSV or a GIS layer.")
    return text, encoding or "utf-8", is_guess


def _is_mostly_utf8(data: bytes) -> bool:
    odd = re.sub(r"[\x00-\x7f]+", "", data.decode("utf-8", errors="replace"))
    return 2 * odd.count("\ufffd") <= len(odd)


def _code_page(data: bytes) -> str:
    """Western Windows wherever it reads well: a few accents are too little for a statistical guess."""
    odd_lines = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 500))
    western = odd_lines.decode("cp1252", errors="replace")
    symbol_in_word = any(
        unicodedata.category(sign)[0] in "SN" or sign in "‡†ˆ¿¡¶§"
        for sign in re.findall(r"(?<=[a-z])[^\x00-\x7f](?=[a-z])", western)
    )
    if not (symbol_in_word or re.search("[\x80-\u017f]{4}|\ufffd", western)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(odd_lines, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _separator(text: str) -> str:
    """The one that splits most lines alike. Decimal commas cannot outvote it: the header has none."""

    def agreement(separator: str) -> int:
        sample = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
        rows = [row for row in islice(sample, 200) if len(row) > 1]
        # A separator that leaves tabs or semicolons inside most rows is splitting decimal commas.
        rivals = [rival for rival in "\t;" if rival != separator and separator in ",|"]
        if any(sum(rival in "".join(row) for row in rows) == len(rows) for rival in rivals):
            return 0
        return len(rows) + max(Counter(map(len, rows)).values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS if separator != " "}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    return " " if _is_spaced(text) else ","


def _is_spaced(text: str) -> bool:
    """As R and Conefor write: under any header, lines of one length that each end in a figure."""
    lines = [line.strip() for line in text[:100_000].splitlines()[:200] if line.strip()]
    rows = list(csv.reader(lines, delimiter=" ", skipinitialspace=True))
    body = rows[1:] or rows
    is_even = len(set(map(len, body))) == 1 or all(all(map(_VALUE.fullmatch, row)) for row in rows)
    is_wide = (
        bool(rows) and len(rows[-1]) > 1 and (len(rows[0]) > 1 or '"' in lines[0] or lines[0][0].isdigit())
    )
    return is_wide and is_even and all(_VALUE.fullmatch(row[-1]) for row in body)


def is_prose(data: bytes) -> bool:
    """Sentences, with no two lines running that are split alike and hold a figure."""
    text = data[:20_000].replace(b"\0", b"").decode("latin-1")
    lines = [line for line in text.splitlines() if line.strip()]
    for separator in "\t;,|":
        for above, row in pairwise(line.split(separator) for line in lines):
            if len(above) == len(row) > 1 and any(_VALUE.fullmatch(cell.strip(' "')) for cell in row):
                return False
    return bool(re.search(r"(?:[^\W\d]+,? ){4}[^\W\d]", text)) and not _is_spaced(text)


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # Spaces after a closing quote are harmless, but the strict reader refuses them.
    text = re.sub(rf'(?<=[^"{re.escape(separator)} \n]") +(?={re.escape(separator)}|\n|\Z)', "", text)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # GIS exports hold whole polygons in a cell
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    has_escapes, done = "'" in text, 0
    try:
        for done, row in enumerate(reader, 1):  # noqa: B007
            yield [re.sub(r"^'(?='*[=+\-@])", "", cell) for cell in row] if has_escapes else row
    except csv.Error as error:
        raise Unreadable(
            "A quotation mark is not closed, or has text after it.",
            'Close it, and write a quotation mark inside a quoted cell twice ("").',
            done + 1,
        ) from error
