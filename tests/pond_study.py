"""An invented toad in five ponds, and two species known only by expert judgement."""

from tests.sheet_files import assert_same, files
from triage.sheets import check

TOAD = "species,model,c,e,alpha,area_unit\nDune toad,ovaskainen-hanski,0.02,0.9,0.7,ha\n"
PONDS = "patch,area (ha),x,y\nK1,6,0,0\nK2,21,1.5,0.3\nL3,3,2.2,1.9\nM4,14,0.4,2.5\nM5,9,3.1,0.8\n"
NAMES = ["K1", "K2", "L3", "M4", "M5"]
HISTORY = {2019: "11010", 2020: "10011"}
EXPERTS = "species,persistence\nSand orchid,0.2\nCliff snail,0.45\n"


def by_patch(header, *columns, names=NAMES):
    """A table with a row for each pond. A column is a string of one-letter cells, or a list."""
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(names, *columns, strict=True))]) + "\n"


def by_record(header, line, history=HISTORY):
    """A table with a row for each survey. `line` is a template of patch, year, found, area, x and y."""
    ponds = [row.split(",") for row in PONDS.splitlines()[1:]]
    rows = [
        line.format(patch=patch, year=year, found=found, area=area, x=x, y=y)
        for year, states in history.items()
        for (patch, area, x, y), found in zip(ponds, states, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


SURVEYS = by_patch("patch,2019,2020", *HISTORY.values())


def checked(*extra, mapping=None, **tables):
    return check(files(**{"species": TOAD, "patches": PONDS} | tables), *extra, mapping=mapping)


def said(*extra, **options):
    result = checked(*extra, **options)
    return "\n".join([*map(str, result.errors), *result.warnings])


def assert_reads_as(result, clean, *warnings, tolerance=1e-12):
    """The same study, with no message or with just those that are expected, where None is none."""
    assert result.study is not None, result.errors
    assert clean.warnings == ()
    assert_same(result.study, clean.study, tolerance)
    expected = list(filter(None, warnings))
    assert len(result.warnings) == len(expected), result.warnings
    for words, warning in zip(expected, result.warnings, strict=True):
        assert words in warning
    assert_same(check(result.study.tables).study, result.study, tolerance)
