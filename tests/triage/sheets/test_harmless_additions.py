"""What people add round their data changes nothing, or else a message names it."""

import csv
import io
import random
import statistics

import pytest

from tests.sheet_files import assert_same, workbook
from triage.sheets import check, read

COLUMNS = {
    "Observer": ["warden", "volunteer", "student"],
    "Remarks": ["", "", "steep bank, no access", "Dune toad", "see 2019"],
    "Depth (cm)": range(5, 200),
    "Shade %": range(100),
    "Fish": "01",
    "Dry 2021": "01",
    "Grazed 2018": "YN",
    "Priority": "123",
    "Zone": "ABC",
    "zone": "12",
    "Year dug": range(1950, 2010),
    "Checked on": ["2021-03-04", "2021-03-09"],
    "pH": ["6.5", "7.1", "8"],
    "Aspect": "NSEW",
    "Photo 1": "01",
    "Photo 2": "01",
}
SUMMARIES = {
    "Total": sum,
    "Mean": statistics.mean,
    "Average": statistics.mean,
    "SD": statistics.stdev,
    "Max": max,
    "Min": min,
    "Median": statistics.median,
    "Moyenne": statistics.mean,
    "Keskihajonta": statistics.stdev,
}
NOTES = [
    "Source: the regional office",
    "* estimated from the map",
    "Checked against the field sheets in the spring",
]


def random_tables(rng):
    names = rng.choice(
        [
            [f"P{n}" for n in range(9)],
            list(range(1, 10)),
            ["Mill", "Fen", "Ash", "Weir", "Moor", "Dell", "Holt", "Carr", "Mere"],
        ]
    )
    names = names[: rng.randint(4, 9)]
    found = [[1, 0], *([rng.randint(0, 1), rng.randint(0, 1)] for _ in names[1:])]
    wide = [["site", 2019, 2020], *([name, *own] for name, own in zip(names, found, strict=True))]
    long = [
        ["site", "year", "present"],
        *([row[0], wide[0][at], row[at]] for row in wide[1:] for at in (1, 2)),
    ]
    return {
        "species": [["species", "c", "e", "alpha"], ["Dune toad", 0.2, 0.3, 0.5]],
        "patches": [
            ["patch", "area (ha)", "x", "y"],
            *([name, *(round(rng.uniform(1, top), 2) for top in (40, 9, 9))] for name in names),
        ],
        "occupancy": rng.choice([wide, long]),
        "actions": [
            ["action", "cost", "effect", "amount"],
            ["Fence", 900, "extinction", 0.8],
            ["Hedge", 400, "colonisation", 1.3],
        ],
    }


def add_to(name, rows, rng):
    """Gives the words by which a message could name each addition."""
    added, width, body = [], len(rows[0]), rows[1:]
    if name in ("patches", "occupancy"):
        for label in rng.sample(list(SUMMARIES), rng.randint(0, 3)):
            rows.append(
                [label, *(round(SUMMARIES[label]([row[at] for row in body]), 2) for at in range(1, width))]
            )
            added += [label, f"row {len(rows)}"]
    for header in rng.sample(list(COLUMNS), rng.randint(0, 4)):
        at = rng.randint(1, len(rows[0]))
        for number, row in enumerate(rows):
            row.insert(
                at, header if number == 0 else rng.choice(COLUMNS[header]) if number <= len(body) else ""
            )
        added.append(header)
    if rng.random() < 0.4:
        rows += [[], [rng.choice(NOTES)]]
    return added


def as_files(tables):
    for name, rows in tables.items():
        buffer = io.StringIO()
        csv.writer(buffer).writerows(rows)
        yield f"{name}.csv", buffer.getvalue().encode()


@pytest.mark.parametrize("seed", range(150))
def test_additions_change_nothing_or_are_named(seed):
    rng = random.Random(seed)
    tables = random_tables(rng)
    clean = read(as_files(tables))
    assert clean.warnings == ()
    added = [words for name, rows in tables.items() for words in add_to(name, rows, rng)]
    notes = ("README.txt", b'About these files\n"Present" means eggs, larvae or adults were seen.\n')
    result = check(workbook(tables) if seed % 3 == 0 else list(as_files(tables)), notes)
    if result.study is not None:
        assert_same(result.study, clean)
    for problem in result.problems:
        assert any(words in str(problem) for words in added), problem
