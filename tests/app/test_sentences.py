import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from app import sentences, words
from optimise.results import SpeciesPlan
from tests import reported
from tests.reported import FORMULA, MARKDOWN, PROJECT, results


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("Gone", "already gone"),
        ("Islander", "mainland"),
        (MARKDOWN, "Experts give it a risk of 60% within 100 years"),
        ("Sleeper", "in debt"),
        ("Endless", "over a million years, with a risk of under 0.1%"),
        (FORMULA, "58% of today's occupancy will go"),  # 1 - (1 - 0.15 / 0.2) / 0.6
    ],
)
def test_each_kind_of_species_has_its_sentence(name, phrase):
    assert phrase in sentences.why_ranked(reported.row_of(name), 100)


def test_the_summary_owns_up_to_bounds_and_opinions():
    text = " ".join(sentences.ranking_summary(reported.with_a_lower_bound()))
    assert f"{FORMULA} (at least 41 years)" in text
    assert f"at least the time shown: {FORMULA}." in text
    assert f"expert opinion, with no model: {MARKDOWN}." in text


def test_weights_never_inflate_the_count_of_survivors():
    plan = results().planner.plan(weights={"Endless": 50})
    first, last = sentences.plan_summary(plan)[0], sentences.plan_measures(plan)
    assert f"to {sum(row.chance_after for row in plan.species):.1f}." in first
    assert f"to {plan.value_after:.2f}." in last
    assert plan.value_after > 50
    assert "Species" not in sentences.value_label(plan)


def test_the_rule_of_thumb_is_given_beside_the_plan():
    plan = results().plan
    assert f"(R2) would reach {plan.value_r2:.2f}" in sentences.plan_measures(plan)


def test_a_plan_with_no_money_says_so():
    assert sentences.plan_summary(results().planner.plan(budget=0))[0].startswith("The plan spends nothing")


def test_what_a_species_gets():
    plan = results().plan
    said = {row.species: sentences.species_in_plan(row, plan) for row in plan.species}
    assert said[MARKDOWN] == (
        f"It gets the project {PROJECT}. Its chance of surviving 100 years goes from 40% to 80%."
    )
    assert said["Endless"] == "The plan spends nothing on it."


def test_a_name_is_never_taken_as_a_template():
    plan = results().plan
    earlier, later = (
        replace(plan, action_rows=(), species=(SpeciesPlan("{after}", spend=spend),)) for spend in (500, 0)
    )
    assert sentences.shifts(earlier, later) == ["{after} loses its own €500."]


def test_a_change_leads_with_who_loses_then_who_gains_then_the_money():
    def plan(*rows):
        species = tuple(SpeciesPlan(name, chance_after=chance, spend=spend) for name, chance, spend in rows)
        return replace(results().plan, action_rows=(), species=species)

    earlier = plan(("Frog", 0.3, 0), ("Newt", 0.5, 0), ("Wallaroo", 0.87, 900))
    later = plan(("Frog", 0.4, 200), ("Newt", 0.501, 0), ("Wallaroo", 0.62, 0))
    assert sentences.change_summary(earlier, later) == (
        "Wallaroo falls from 87% to 62%. Frog rises from 30% to 40%. In all, 0.15 fewer species are expected "
        "to survive. Wallaroo loses its own €900. Frog now gets €200 of its own."
    )


def test_a_move_within_the_simulations_error_is_not_called_a_rise():
    earlier, later = (
        replace(
            results().plan,
            action_rows=(),
            species=(SpeciesPlan("Moth", chance_before=before, chance_after=after, chance_error=0.06),),
        )
        for before, after in ((0.59, 0.81), (0.6, 0.84))
    )
    assert sentences.change_summary(earlier, later).startswith("Any change for Moth is within the simulation")
    same_runs = replace(later, species=(replace(later.species[0], chance_before=0.59),))
    assert sentences.change_summary(earlier, same_runs).startswith("Moth rises from 81% to 84%")


def test_a_loss_within_the_simulations_error_is_not_called_a_gain():
    side = SimpleNamespace(
        rows=[{"species": "Moth", "risk_low": 0.35, "risk_high": 0.47}], study=results().ranking.study
    )
    row = {"species": "Moth", "risk_change": -0.01, "tau_ratio_high": 1.6}
    compared = SimpleNamespace(before=side, after=side, rows=[row], failures={})
    assert sentences.loss_summary(compared) == "Any change for Moth is within the simulation's error."


@pytest.mark.parametrize(
    ("risk", "span", "standing"),
    [
        (0.02, (None, None), "Low risk"),
        (0.11, (None, None), "At risk"),
        (0.38, (0.17, 0.65), "High risk"),
        (0.73, (None, None), "Likely to be lost"),
        (0.999, (None, None), "Almost surely lost"),
        (0.999, (0.27, 1.0), "Almost surely lost, but unsure"),
        (0.11, (0.03, 0.15), "At risk, but unsure"),
    ],
)
def test_standing_tells_risks_apart(risk, span, standing):
    row = {"risk": risk, "hidden_debt": False, "cannot_show": []}
    assert words.standing_in_full(row | {"risk_range_low": span[0], "risk_range_high": span[1]}) == standing


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (words.years(345.689), "about 350 years"),
        (words.years(5.4e10), "over a million years"),
        (words.years(math.inf), "over a million years"),
        (words.years(1290, at_least=True), "at least 1,200 years"),
        (words.time_range(25.8, 2e7), "25.8 to over a million"),
        (words.time_range(129, math.inf), "120 or more"),
        (words.shorten("Reed\x07\nfrog of the fens", 12), "Reed frog o…"),
        (words.percent(0.99999), ">99.9%"),
        (words.chance(0.0), "under 0.1%"),
        (words.share(0.998), ">99%"),
        (words.margin(-0.25), "needs 25% more"),
        (words.margin(-math.inf), "no amount will do"),
        (words.money(1234.5, "AUD"), "AUD 1,234"),
        (words.with_unit("Area", "km2"), "Area (km²)"),
        (words.listed([]), ""),
        (words.listed(["A", "B", "C"]), "A, B and C"),
        (words.listed(list("ABCDEF"), 4), "A, B, C and 3 others"),
    ],
)
def test_figures_in_words(said, expected):
    assert said == expected
