"""What the reader doubts reaches the user of every command. All the data is invented."""

import json

import pytest

from tests.command import triage
from tests.pond_study import EXPERTS, PONDS, TOAD, by_patch

WEEDING = "action,cost,species,effect,amount\nWeed,45000,Sand orchid,persistence,0.7\n"


@pytest.fixture
def folder(tmp_path):
    def write(**tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


@pytest.mark.parametrize("command", [["check"], ["rank"], ["plan", "--budget", 10]])
def test_every_command_gives_the_readers_warnings(folder, command):
    study = folder(
        species=TOAD,
        patches=PONDS,
        occupancy=by_patch("site,2020.1,2020.2", "10010", "01010"),
        actions="action,cost,patch,effect,amount,Term\nDig,9,L3,area,1.5,4\nFence,9,,extinction,30%,4",
    )
    outcome = triage(command[0], study, *command[1:], "--json")
    for words in ("adds 150 ha to patch L3", "cuts local extinction by 70%", '"Term"', "any visit found"):
        assert words in outcome.err
        assert words in " ".join(outcome.json["warnings"])


@pytest.mark.parametrize("text", ["50000", "50k", "50,000", "50 000", "$50,000", "£0.05m", "5e4", "50000.00"])
def test_a_budget_is_written_as_in_a_cell(folder, text):
    plan = triage("plan", folder(species=EXPERTS, actions=WEEDING), "--budget", text, "--json").json
    assert (plan["budget"], plan["spent"]) == (50_000, 45_000)
    assert plan["value_after"] == pytest.approx(0.7 + 0.45)


def test_a_budget_that_is_in_doubt(folder):
    study = folder(species=EXPERTS, actions=WEEDING)
    assert '"50.000" was read as 50.' in triage("plan", study, "--budget", "50.000").err
    for arguments in (("plan", "--budget", "plenty"), ("frontier", "--budgets", "20,000,50,000")):
        outcome = triage(arguments[0], study, *arguments[1:])
        assert (outcome.status, "Write it like" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "options",
    [("--budgets", "0,25k,50k"), ("--budgets", "0;25,000;50,000"), ("--up-to", "50k", "--steps", 2)],
)
def test_the_frontiers_budgets_are_written_so_too(folder, options):
    frontier = triage("frontier", folder(species=EXPERTS, actions=WEEDING), *options, "--json").json
    assert [point["budget"] for point in frontier["points"]] == [0, 25_000, 50_000]


def test_a_species_that_cannot_be_fitted_does_not_stop_the_others(folder):
    rows = [f"Dune toad,{row}" for row in by_patch("", "11010", "10011", "01011").split()]
    surveys = "\n".join(["species,site,2018,2019,2020", *rows])
    alone = triage(
        "rank", folder(species="species,model\nDune toad,levins", occupancy=surveys), "--json"
    ).json
    study = folder(
        species="species,model\nDune toad,levins\nFen sedge,levins",
        occupancy=surveys + "\nFen sedge,K1,1,1,1\nFen sedge,K2,0,0,0",
    )
    checked = triage("check", study)
    assert (checked.status, "Fen sedge: It cannot be fitted" in checked.err) == (0, True)
    for command in ("rank", "fit"):
        outcome = triage(command, study, "--json")
        assert (outcome.status, "Fen sedge" in outcome.err) == (1, True)
        assert [row["species"] for row in json.loads(outcome.out)["species"]] == ["Dune toad"]
    assert json.loads(triage("rank", study, "--json").out)["species"][0]["tau"] == alone["species"][0]["tau"]
