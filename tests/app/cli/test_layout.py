"""Tables in 80 columns."""

import re
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import triage as library
from app.cli.layout import Strip, table_lines
from tests import meeting_study
from tests.command import triage
from triage.sheets import write_study

WORD = st.text("ab1,.%-蛙", min_size=1, max_size=10)
TEXT = st.lists(WORD, max_size=12).map(" ".join)
STRIP = st.one_of(
    st.builds(Strip, TEXT.filter(lambda text: len(text) < 20), st.tuples(TEXT, TEXT)),
    st.builds(Strip, WORD, st.tuples(WORD, WORD), st.just(True)),
)


@given(st.lists(STRIP, min_size=1, max_size=12))
def test_every_word_stands_whole_within_the_width(strips):
    lines = table_lines(strips, 80)
    assert max(map(cell_len, lines)) <= 80
    typed = Counter(
        word for strip in strips for text in (strip.header, *strip.cells) for word in text.split()
    )
    assert typed <= Counter(" ".join(lines).split())


@pytest.mark.parametrize(
    "call",
    [
        "check",
        "rank --details",
        "plan --explain --sure --details",
        "frontier --steps 2",
        "compare --remove-patch B",
        "inspect --species Moth --details",
        "forecast --species Moth --years 2",
    ],
)
def test_every_command_fits_80_columns(call, tmp_path):
    outcome = triage(*call.split(), write_study(library.read(meeting_study.tables()), tmp_path / "study"))
    assert outcome.status == 0, outcome.err
    assert 40 < max(map(len, outcome.out.splitlines())) <= 80
    assert not re.search(r"\d,\d{0,2}\n *\d", outcome.out.replace(",\n", "\n"))
