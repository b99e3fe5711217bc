import pandas as pd
import pytest

from tests.command import triage
from tests.reference import STUDIES, VALUES


def test_json_is_the_rankings_row_with_its_patches():
    (row,) = triage("rank", STUDIES / "malleefowl", "--json").json["species"]
    account = triage("inspect", STUDIES / "malleefowl", "--species", row["species"], "--json").json
    assert {key: account[key] for key in row if key != "warnings"} == {
        k: v for k, v in row.items() if k != "warnings"
    }
    assert [patch["value"] for patch in account["patches"]] == pytest.approx(
        VALUES["malleefowl"]["patch_values"]
    )
    assert account["settings"]["horizon"] == 100


def test_the_account_reads_as_text():
    shown = triage("inspect", STUDIES / "malleefowl", "--release", 2)
    assert shown.status == 0
    for words in ("346 years", "Approximation A1", "Closeness", "A release into 2 patches"):
        assert words in shown.words
    assert "no survey" in shown.err


def test_mainland_options_reach_the_account():
    shown = triage(
        "inspect", STUDIES / "six-patch", "--cluster", "2; 4", "--input-error", 0.25, "--bound-patches", 1
    )
    for words in ("ranks last", "cluster (2 and 4)", "up to 25%", "free 1 other"):
        assert words in " ".join(shown.out.split())


def test_out_writes_every_patch(tmp_path):
    assert triage("inspect", STUDIES / "six-patch", "--out", tmp_path / "patches.csv").status == 0
    assert list(pd.read_csv(tmp_path / "patches.csv").incidence) == pytest.approx(
        VALUES["six-patch"]["incidence"]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--species", "Hypothetic"], 'Did you mean "Hypothetical"'), (["--lump", "2;4"], "cannot be lumped")],
)
def test_a_bad_call_exits_2(arguments, words):
    refused = triage("inspect", STUDIES / "six-patch", *arguments)
    assert (refused.status, refused.out) == (2, "")
    assert words in refused.err


def test_a_study_of_several_species_needs_a_name(tmp_path):
    (tmp_path / "species.csv").write_text("species,persistence\nOwl,0.5\nNewt,0.7\n", encoding="utf-8")
    refused = triage("inspect", tmp_path)
    assert refused.status == 2
    assert "Owl and Newt" in refused.err
