import pytest

from tests.command import triage


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    tables = {
        "species": "species,model,n_patches,c,e,persistence\nFrog,levins,10,0.1,0.1,\n"
        "Newt,levins,8,0.2,0.1,\nMoth,expert,,,,0.5\n",
        "costs": "species,cost_c,cost_e,e_min,c_max\nFrog,1000,900,0.05,0.2\nNewt,1000,2000,0.05,0.3\n",
        "actions": "action,cost,species,effect,amount\nFence,20,Moth,persistence,0.95\n",
        "settings": "setting,value\nbudget,60\n",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def test_the_json_has_the_promised_fields_and_starts_from_the_ranking(study):
    plan, ranking = triage("plan", study, "--json").json, triage("rank", study, "--json").json
    assert {
        "budget",
        "spent",
        "objective",
        "value_before",
        "value_after",
        "gap",
        "settings",
        "warnings",
    } <= set(plan)
    assert (plan["status"], plan["actions"], plan["spent"], plan["fresh"]) == (
        "optimal",
        ["Fence"],
        pytest.approx(60),
        None,
    )
    for planned, ranked in zip(plan["species"], ranking["species"], strict=True):
        assert [planned[key] for key in ("species", "tau_before", "risk_before", "c", "e")] == [
            ranked[key] for key in ("species", "tau", "risk", "c", "e")
        ]
    frog = plan["species"][0]
    assert (frog["e_new"], frog["c_new"], frog["r2"]) == (
        pytest.approx(0.1 - frog["spend_e"] / 900),
        0.1,
        "e",
    )


def test_the_text_explains_the_plan(study):
    outcome = triage("plan", study, "--explain", "--lock-out", "fence", "--weight", "Newt=2")
    assert outcome.status == 0
    for words in (
        "Proven optimal",
        "Rule R2",
        "Out: Fence. A lock rules it out",
        "solved once more",
        "Newt weighs 2",
        "by its weight",
    ):
        assert words in outcome.words


def test_an_export_checks_the_plan_afresh(study, tmp_path):
    plan = triage("plan", study, "--json", "--out", tmp_path / "plan.csv").json
    assert all(check["agrees"] for check in plan["fresh"]) and "Frog" in (tmp_path / "plan.csv").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan", "--budget", "-5"], "0 or more"),
        (["plan", "--threshold", "0.8"], "Add --objective threshold"),
        (["plan", "--lock-in", "Frgo"], 'Did you mean "Frog"'),
        (["plan", "--lock-in", "Frog", "--lock-out", "frog"], "both in and out"),
        (["plan", "--weight", "Frog"], "Write it like"),
        (["plan", "--budget", "5", "--lock-in", "Fence"], "A budget of 20 would do"),
        (["frontier", "--budgets", "1,two"], "Write it like"),
        (["frontier", "--up-to", "-1"], "0 or more"),
    ],
)
def test_a_bad_call_exits_2_with_a_remedy(study, arguments, words):
    outcome = triage(arguments[0], study, *arguments[1:])
    assert (outcome.status, outcome.out, words in outcome.err) == (2, "", True)


def test_the_frontier_passes_through_the_plan(study):
    frontier = triage("frontier", study, "--steps", 4, "--target", 2, "--json").json
    present = next(point for point in frontier["points"] if point["budget"] == 60)
    assert present["value"] == pytest.approx(triage("plan", study, "--json").json["value_after"])
    assert triage("plan", study, "--json", "--budget", frontier["target_budget"]).json[
        "value_after"
    ] == pytest.approx(2, abs=1e-3)
    assert "Gets in by" in triage("frontier", study, "--budgets", "0,30,60", "--nested").out
