import copy
import pickle
from pathlib import Path

import pandas as pd
import pytest

import triage

SIX = Path(__file__).parents[1] / "studies" / "six-patch"
USES = {
    "dict": dict,
    "spread": lambda tables: {**tables},
    "left of a union": lambda tables: tables | {},
    "right of a union": lambda tables: {} | tables,
    "copy": lambda tables: tables.copy(),
    "shallow copy": copy.copy,
    "get": lambda tables: {name: tables.get(name) for name in tables},
    "pop": lambda tables: {name: tables.pop(name) for name in list(tables)},
    "popitem": lambda tables: dict(tables.popitem() for _ in range(len(tables))),
    "reversed": lambda tables: dict(reversed(tables.items())),
    "setdefault": lambda tables: {name: tables.setdefault(name) for name in tables},
    "itself": lambda tables: tables,
    "deep copy": copy.deepcopy,
    "pickle": lambda tables: pickle.loads(pickle.dumps(tables)),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_study_s_tables_serve_as_a_dict_of_frames(use):
    tables = use(triage.read(SIX).tables)
    assert isinstance(tables, dict)
    assert [type(one) for one in tables.values()] == [pd.DataFrame] * 3
    assert tables["patches"]["area"].tolist() == pd.read_csv(SIX / "patches.csv")["area"].tolist()


def test_an_edit_in_place_lasts():
    study = triage.read(SIX)
    study.tables["patches"].loc[0, "area"] = 77
    assert triage.read(study.tables).species[0].habitat.area[0] == 77
