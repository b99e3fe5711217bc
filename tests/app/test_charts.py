import json
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import triage
from app import charts, words
from app.charts import labels, style
from tests import reported
from tests.reported import FORMULA, MARKDOWN, MARKUP, results
from triage.inspection.result import Chart


def spec_of(chart):
    """It must be valid Vega-Lite, and strict JSON."""
    return json.loads(json.dumps(chart.to_dict(), allow_nan=False))


def points_of(chart, field):
    return next(rows for rows in spec_of(chart)["datasets"].values() if rows and field in rows[0])


def texts_of(chart):
    return list(ElementTree.fromstring(charts.svg(chart)).itertext())


@pytest.fixture(scope="module")
def account():
    return triage.inspect(results().ranking, MARKUP, brief=True)


def test_hidden_debt_is_marked_by_shape_and_named():
    chart = charts.time_against_debt(results().ranking.rows, 100)
    points = {point["species"]: point for point in points_of(chart, "standing")}
    assert points["Sleeper"]["standing"] == words.HIDDEN_DEBT
    assert (points["Gone"]["years"], points["Endless"]["years"]) == (1, 1e6)
    encoding = spec_of(chart)["layer"][1]["encoding"]
    assert encoding["shape"]["field"] == encoding["color"]["field"] == "standing"
    drawn = texts_of(chart)
    assert "Sleeper" in drawn
    assert "Not shown: 2 with no debt figure." in " ".join(drawn)


def test_a_lower_bound_never_looks_like_an_estimate():
    rows = reported.with_a_lower_bound().rows
    assert f"{FORMULA} ≥" in texts_of(charts.time_against_debt(rows, 100))
    (point,) = [
        one for one in points_of(charts.time_intervals(rows, 100), "kind") if one["species"] == FORMULA
    ]
    assert point["kind"] == "At least this long"
    assert "tau_high" not in point


def test_a_range_with_no_known_top_is_drawn_to_the_edge():
    row = reported.row_of(FORMULA) | {"tau": 159, "tau_low": 109, "tau_high": 234}
    chart = charts.time_intervals([row | {"tau_range_low": 11, "tau_range_high": float("inf")}], 100)
    assert {(one["tau_range_low"], one["tau_range_high"]) for one in points_of(chart, "kind")} == {(11, 1000)}
    assert "may run on" in " ".join(texts_of(chart))


def test_nothing_to_draw_gives_no_chart():
    expert, ranking = [reported.row_of(MARKDOWN)], results().ranking
    assert charts.time_against_debt(expert, 100) is None
    assert charts.time_intervals([reported.row_of("Islander")], 100) is None
    assert charts.spend(results().planner.plan(budget=0)) is None
    assert charts.patch_map(triage.inspect(ranking, FORMULA, brief=True)) is None
    assert charts.debt_path(triage.inspect(ranking, MARKDOWN, brief=True)) is None
    assert charts.plane(None) is None


@pytest.mark.parametrize("size", [1, 1000])
def test_one_species_or_a_thousand(size):
    rng, model = np.random.default_rng(0), reported.row_of(FORMULA)
    rows = [
        model | {"species": f"S{rank}", "rank": rank, "tau": 10 ** (rank / 200), "debt_share": rng.random()}
        for rank in range(1, size + 1)
    ]
    assert len(points_of(charts.time_against_debt(rows, 100), "standing")) == size
    listed = charts.time_intervals(rows, 100)
    assert len(points_of(listed, "kind")) == min(size, 25)
    assert ("of 1,000" in " ".join(texts_of(listed))) == (size == 1000)


def test_labels_of_a_crowd_do_not_meet():
    placed = labels.place([(100, 100)] * 30, [(at, "a name") for at in range(30)], 400, 300)
    assert 10 < len(placed) < 30
    for one, other in combinations(placed, 2):
        assert one.align != other.align or abs(one.rise - other.rise) >= labels.LINE


def test_long_names_that_differ_late_keep_their_own_rows():
    assert len(set(style.short_names([f"{'Pseudophryne ' * 5}{end}" for end in "abc"]))) == 3


@pytest.mark.parametrize("shade", charts.SHADES)
def test_the_map_has_one_scale_for_both_axes(account, shade):
    spec = spec_of(charts.patch_map(account, shade))
    across, up = (np.ptp(spec["layer"][0]["encoding"][axis]["scale"]["domain"]) for axis in "xy")
    assert across / spec["width"] == pytest.approx(up / spec["height"])


def test_a_map_in_degrees_allows_for_latitude_and_the_date_line(account):
    patches = account.patches.drop(columns=["x", "y"]).assign(lon=[179.9, -179.9, 179.95, 180], lat=60.0)
    spec = spec_of(charts.patch_map(replace(account, patches=patches)))
    across, up = (np.ptp(spec["layer"][0]["encoding"][axis]["scale"]["domain"]) for axis in "xy")
    assert across < 1
    assert across / spec["width"] / 2 == pytest.approx(up / spec["height"])


def test_the_survival_band_leaves_the_legend_in_place(account):
    banded = account.survival.assign(low=account.survival["survival"] * 0.9)
    assert {"Spatial model", "Levins shortcut"} <= set(
        texts_of(charts.survival(replace(account, survival=banded)))
    )


def test_a_curve_that_folds_back_keeps_its_order_and_drops_what_cannot_be_drawn():
    data = pd.DataFrame({"x": [1, 3, 2, 0, 4], "y": [1, 2, 3, 4, np.inf], "series": "S"})
    chart = charts.series(Chart("Fold", "x", "y", data, log_x=True))
    assert [point["x"] for point in sorted(points_of(chart, "step"), key=lambda one: one["step"])] == [
        1,
        3,
        2,
    ]
    assert spec_of(chart)["layer"][0]["encoding"]["order"]["field"] == "step"


def test_the_plane_marks_the_rule_and_the_optimum():
    rates = results().planner.plane(results().plan, FORMULA)
    chart = charts.plane(rates, "€")
    marks = {point["choice"]: (point["c"], point["e"]) for point in points_of(chart, "choice")}
    assert marks["Best split"] == (rates.optimum.c, rates.optimum.e)
    assert marks["Rule of thumb (R2)"] == (rates.r2.c, rates.r2.e)
    assert set(marks) <= set(texts_of(chart))


def test_the_plane_compares_risks_where_its_times_are_lower_bounds():
    rates = results().planner.plane(results().plan, FORMULA)
    rates = replace(rates, r2=replace(rates.r2, risk=0.28), optimum=replace(rates.optimum, risk=0.2))
    said = " ".join(texts_of(charts.plane(replace(rates, has_lower_bounds=True), "€")))
    assert "R2 reaches a risk of 28%, and the best split a risk of 20%" in " ".join(said.split())
    alike = replace(rates, has_lower_bounds=True, r2=rates.optimum)
    said = " ".join(" ".join(texts_of(charts.plane(alike, "€"))).split())
    assert "a risk of" not in said and "cannot tell the splits apart" in said


def test_plan_charts_hold_the_plans_figures():
    found = results()
    assert sum(point["spend"] for point in points_of(charts.spend(found.plan), "spend")) == pytest.approx(
        found.plan.spent
    )
    chances = points_of(charts.before_after(found.plan), "case")
    assert [one["value"] for one in chances if one["species"] == MARKDOWN] == pytest.approx([0.4, 0.8])
    assert len(points_of(charts.scenarios(found.scenarios), "case")) == 3 * 7
    assert "Present budget: €60,000" in texts_of(charts.frontier(found.frontier))


def test_a_weighted_frontier_does_not_pass_for_a_number_of_species():
    found = results()
    weighted = found.planner.frontier(steps=1, locate=False, weights={MARKDOWN: 9})
    assert weighted.points[-1].value > len(found.plan.species)
    plain, scored = (" ".join(texts_of(charts.frontier(curve))) for curve in (found.frontier, weighted))
    assert "Species expected to survive" in plain and "weight" not in plain
    assert "Expected survivors, by weight" in scored and "counts twice" in scored
