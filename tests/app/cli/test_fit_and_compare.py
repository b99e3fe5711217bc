import pandas as pd
import pytest

from tests.command import triage
from tests.invented_surveys import Design, invent
from tests.reference import STUDIES


def folder_of(tmp_path, tables):
    (tmp_path / "study").mkdir()
    for name, table in tables.items():
        table.to_csv(tmp_path / "study" / f"{name}.csv", index=False)
    return tmp_path / "study"


@pytest.fixture
def surveys(tmp_path):
    return folder_of(tmp_path, invent(Design("levins", n_patches=40), 0).tables(model="levins"))


def test_fit_writes_a_study_that_ranks_as_the_surveys_do(surveys, tmp_path):
    fitted = triage("fit", surveys, "--json", "--out", tmp_path / "fitted.xlsx").json["species"][0]
    c = fitted["parameters"]["c"]
    assert c["low"] < c["estimate"] < c["high"]
    saved, direct = (
        triage("rank", path, "--json", "--draws", 40).json for path in (tmp_path / "fitted.xlsx", surveys)
    )
    assert saved["species"][0]["c"] == c["estimate"]
    assert saved["species"][0]["tau_range_low"] == pytest.approx(direct["species"][0]["tau_range_low"])


def test_fit_shows_intervals_and_turnover(surveys, tmp_path):
    outcome = triage("fit", surveys, "--year-effects", "--out", tmp_path / "fit.csv")
    assert all(text in outcome.words for text in ("95%", "2000 to 2001", "Factor"))
    assert "perfect detection" in outcome.err
    assert len(pd.read_csv(tmp_path / "fit.csv")) == 5


def test_fit_with_too_little_exits_2(tmp_path):
    outcome = triage("fit", folder_of(tmp_path, invent(Design(years=(0,)), 0).tables()))
    assert outcome.status == 2
    assert "Type local_extinction (or e) and dispersal_distance (or alpha)" in outcome.err


def test_compare():
    study = STUDIES / "malleefowl"
    row = triage("compare", study, "--colonisation", 2, "--extinction", 2, "--json").json["species"][0]
    assert (row["tau_before"], row["tau_after"]) == pytest.approx((345.69, 345.69 / 2), rel=1e-4)
    assert "Malleefowl 1 1 346 346" in triage("compare", study, "--with", study).words
    assert triage("compare", study).status == 2


@pytest.mark.parametrize("command", [("fit",), ("compare", "--habitat-lost", 0.2, "--draws", 20)])
def test_reports(command, surveys, tmp_path):
    assert triage(*command, surveys, "--out", tmp_path / "report.html").status == 0
    assert "Frog" in (tmp_path / "report.html").read_text(encoding="utf-8")
