"""Page one, read alone, and the copy that gives no location away."""

import html
import re
import zipfile
from base64 import b64decode
from io import BytesIO

import pandas as pd
import pytest

import optimise
import triage
from app.reports import write_report
from tests import command
from tests.reported import opened


def study():
    species = {
        "species": ["Rail", "Darter", "Snail", "Orchid"],
        "persistence": [0.5, 0.99, 0.05, 0.3],
        "persistence_low": [0.35, None, None, None],
        "persistence_high": [0.65, None, None, None],
        "weight": [9, 1, 1, 1],
    }
    actions = {
        "action": ["Flows", "Flows", "Fence"],
        "cost": [320_000, None, 900_000],
        "species": ["Rail", "Darter", "Orchid"],
        "effect": "persistence",
        "amount": [0.95, 0.998, 0.6],
    }
    settings = {"setting": ["study_name", "budget", "currency"], "value": ["Delta <2027>", 400_000, "$"]}
    return {name: pd.DataFrame(table) for name, table in locals().items()}


def page_one(path):
    if path.suffix == ".html":
        markup = path.read_text(encoding="utf-8").split('<section id="summary">')[1].split("</section>")[0]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())
    cells = (cell for row in opened(path.read_bytes())["Summary"].values for cell in row if cell is not None)
    return " ".join(
        f"{cell:,.0f}" if isinstance(cell, int | float) and cell > 1 else str(cell) for cell in cells
    )


@pytest.mark.parametrize("suffix", [".xlsx", ".html"])
def test_it_says_what_is_funded_bought_given_up_and_how_sure(suffix, tmp_path):
    ranking = triage.rank(study())
    text = page_one(write_report(tmp_path / f"plan{suffix}", ranking, plan=optimise.plan(ranking)))
    assert text.startswith("Delta <2027>")
    for said in (
        "Flows Rail and Darter 320,000",
        "goes from 1.8 to 2.3",  # 0.5 + 0.99 + 0.05 + 0.3, and then 0.95 + 0.998 + 0.05 + 0.3
        "2 species still face a risk",
        "The study offers no work for it",
        "not funded: Fence ($900,000)",
        "0.3 to 0.6 more than with no spending",  # 0.958 less 0.65, and less 0.35
        "a panel's estimate",
    ):
        assert said in text
    assert not re.search(r"160,000|9\.90|seed|R2|score", text, re.IGNORECASE)


def test_a_programme_gives_this_years_work_first(tmp_path):
    tables = study() | {"budgets": pd.DataFrame({"year": [2030, 2031], "budget": [320_000, 900_000]})}
    tables["settings"] = tables["settings"].query("setting != 'budget'")
    ranking = triage.rank(tables)
    text = page_one(write_report(tmp_path / "plan.html", ranking, plan=optimise.plan(ranking)))
    assert "$320,000 in 2030" in text
    assert "Flows Rail and Darter 2030 320,000 320,000 Fence Orchid 2031 0 900,000 Total" in text


def test_a_study_with_no_name_takes_its_files_and_no_report_replaces_that(tmp_path):
    path = tmp_path / "Dunes.csv"
    study()["species"].to_csv(path, index=False)
    ranking = triage.rank(path)
    assert page_one(write_report(tmp_path / "out.xlsx", ranking)).startswith("Dunes A ranking")
    with pytest.raises(triage.TriageError, match="one of the study's own files"):
        write_report(path, ranking)


def everything_in(path):
    content = path.read_bytes()
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(BytesIO(content)) as archive:
            return "".join(archive.read(name).decode() for name in archive.namelist())
    text = content.decode("utf-8-sig")
    return text + "".join(b64decode(code).decode() for code in re.findall(r'base64,([^"]+)', text))


@pytest.mark.parametrize(
    ("call", "suffix"),
    [
        (["plan"], ".xlsx"),
        (["rank"], ".html"),
        (["rank"], ".csv"),
        (["inspect"], ".csv"),
        (["inspect"], ".xlsx"),
        (["rank"], ".json"),
        (["inspect"], ".json"),
        (["compare", "--remove-patch", "A"], ".xlsx"),
    ],
)
def test_no_coordinate_is_anywhere_in_a_copy_without_locations(call, suffix, tmp_path):
    files = {
        "species": "species,g,beta,kappa,note\nFrog,1,1,0.2,seen at -33.59991\n",
        "patches": "patch,area,lat,lon,mainland,gridref\nA,1,-33.51111,151.21111,,6299991\n"
        "B,2,-33.52222,151.22222,,6299992\nC,-33.53333,151.23333,,,\nD,1,,-33.54444,151.24444,\n",
        "covariates": "column,acts_on,coefficient\ngridref,e,0\n",
        "actions": "action,cost,effect,amount,note\nWeed,5,extinction,0.8,gate at 151.25555\n",
        "settings": "setting,value\nbudget,5\n",
    }
    (tmp_path / "study").mkdir()
    for name, text in files.items():
        (tmp_path / "study" / f"{name}.csv").write_text(text, encoding="utf-8")
    found = []
    for flags in ([], ["--no-locations"]):
        out = tmp_path / f"out{len(flags)}{suffix}"
        to = ["--json"] if suffix == ".json" else ["--out", out]
        outcome = command.triage(*call, tmp_path / "study", "--skip-incomplete", *to, *flags)
        assert outcome.status == 0, outcome.err
        text = outcome.out if suffix == ".json" else everything_in(out)
        found.append(set(re.findall(r"(?:33\.5|151\.2)(?:(\d)\1\1|999)|629999\d", text)))
    assert found[0] and not found[1]
