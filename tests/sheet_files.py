"""Small studies as files in memory, and a comparison of studies that does not go through their tables."""

import dataclasses
import io
from collections.abc import Mapping

import numpy as np
import openpyxl
import pytest
from scipy import sparse

from triage.sheets import check, read

SPECIES = "species,model,c,e,alpha\nFrog,ovaskainen-hanski,0.2,0.25,0.5\n"
PATCHES = "patch,area,x,y\n1,2.5,0,0\n2,1500,3,4\n3,0.75,6.5,1\n"


def files(**tables):
    """The frog and its three patches, with these tables added or replaced. None takes one out."""
    tables = {"species": SPECIES, "patches": PATCHES} | tables
    return [
        (f"{name}.csv", text.encode() if isinstance(text, str) else text)
        for name, text in tables.items()
        if text is not None
    ]


def study(**tables):
    return read(files(**tables))


def frog(**tables):
    return study(**tables).species[0]


def errors(*sources, mapping=None, **tables):
    result = check(sources or files(**tables), mapping=mapping)
    assert result.study is None
    return "\n".join(map(str, result.errors))


def warnings(**tables):
    return "\n".join(study(**tables).warnings)


def workbook(sheets, change=None, name="study.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return name, buffer.getvalue()


def assert_same(first, second, tolerance=0.0, place="study"):
    if dataclasses.is_dataclass(first):
        assert type(first) is type(second), place
        for field in dataclasses.fields(first):
            if field.compare and field.name not in (
                "tables",
                "warnings",
                "reading_warnings",
                "sources",
                "skipped",
            ):
                pair = getattr(first, field.name), getattr(second, field.name)
                assert_same(*pair, tolerance, f"{place}.{field.name}")
    elif isinstance(first, Mapping):
        assert set(first) == set(second), place
        for key in first:
            assert_same(first[key], second[key], tolerance, f"{place}[{key}]")
    elif isinstance(first, tuple):
        assert len(first) == len(second), place
        for index, pair in enumerate(zip(first, second, strict=True)):
            assert_same(*pair, tolerance, f"{place}[{index}]")
    elif sparse.issparse(first):
        assert_same(first.toarray(), second.toarray(), tolerance, place)
    elif isinstance(first, np.ndarray):
        np.testing.assert_allclose(first, second, rtol=tolerance, err_msg=place, strict=True)
    elif isinstance(first, float):
        assert first == pytest.approx(second, rel=tolerance, abs=0), place
    else:
        assert first == second, place
