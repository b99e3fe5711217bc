"""Warnings that are put first or left out, from the real work that words them."""

from dataclasses import replace

import pandas as pd

import triage
from app.reports import write_report
from tests import command
from tests.app.test_page_one import page_one
from tests.reported import MARKUP, results, row_of
from triage.warning_kinds import is_flattery


def printed(ranking, folder):
    return page_one(write_report(folder / "out.xlsx", ranking)).partition(" Warnings ")[2]


def test_the_warnings_of_an_assessment_are_known_by_kind_and_stay_plain_strings():
    for name, words in ((MARKUP, "every patch starts occupied"), ("Endless", "Region-wide bad years")):
        (warning,) = [text for text in row_of(name)["warnings"] if words in text]
        assert is_flattery(warning) and type(warning) is str
    assert row_of("Gone")["warnings"] and not any(map(is_flattery, row_of("Gone")["warnings"]))


def test_page_one_puts_a_missing_species_first_and_then_what_flatters(tmp_path):
    ranking, bound = results().ranking, "The time to extinction is too long to compute."
    urgent, *rest = ranking.assessments
    ranking = replace(
        ranking,
        study=replace(ranking.study, warnings=("Check the areas.",)),
        assessments=(replace(urgent, warnings=(bound,)), *rest),
        failures={"Newt": "It has no patches."},
    )
    text = printed(ranking, tmp_path)
    places = [text.index(words) for words in ("Newt could not", "Check the areas", "Region-wide", bound)]
    assert places == sorted(places)


def test_page_one_leaves_out_what_was_fitted_even_for_two_species_at_once(tmp_path):
    names, patches = ["Frog", "Toad"], list("ABCDEFGH")
    surveys = [
        {"species": name, "patch": patch, "year": 2020, "occupied": int(patch < "F")}
        for name in names
        for patch in patches
    ]
    study = {
        "species": pd.DataFrame({"species": names, "model": "levins", "e": 0.2}),
        "occupancy": pd.DataFrame(surveys),
    }
    ranking = triage.rank(study, jobs=1)
    assert any(text.startswith("Frog and Toad: Fitted c") for text in ranking.warnings)
    text = printed(ranking, tmp_path)
    assert "Frog and Toad" in text and "Fitted c" not in text


def test_choosing_how_to_combine_drops_only_the_advice_to_choose(tmp_path):
    (tmp_path / "species.csv").write_text("species,persistence\nOrchid,0.2\nSnail,0.45\n")
    (tmp_path / "actions.csv").write_text(
        "Strategy,Cost,Feasibility,Orchid,Snail\nWeed,4000,0.8,0.7,0.5\nTrap,2500,0.5,0.25,0.85\n"
    )
    asked = ("plan", tmp_path, "--budget", 7000, "--json")
    advised = command.triage(*asked).json["warnings"]
    settled = command.triage(*asked, "--combine", "independent").json["warnings"]
    assert settled == [text for text in advised if "independent tries" not in text] != advised
