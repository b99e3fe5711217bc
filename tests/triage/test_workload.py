from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import templates
import triage
from tests.invented_surveys import Design, invent
from tests.national_studies import national_tables
from tests.sheet_files import study
from triage.workload import forewarning, seconds, sentence, survey_seconds


def midges(n_patches, count=1):
    rows = "".join(f"Midge {at},levins,{n_patches},0.3,0.2,0.4,0.2\n" for at in range(count))
    costs = "species,cost_e_10pct\nMidge 0,50\n"
    return study(species=f"species,model,n_patches,c,c_low,c_high,e\n{rows}", costs=costs, patches=None)


def moths(n_patches, dispersal):
    x, y = np.random.default_rng(1).uniform(0, 400, (2, n_patches))
    row = {"species": "Moth", "model": "ovaskainen-hanski", "c": 0.01, "e": 0.2, "alpha": 1 / dispersal}
    patches = pd.DataFrame({"patch": range(n_patches), "area": 1.0, "x": x, "y": y})
    return triage.read({"species": pd.DataFrame([row]), "patches": patches})


@pytest.mark.parametrize("name", templates.EXAMPLES)
def test_the_examples_need_no_warning(name):
    assert forewarning(templates.example(name), jobs=1, steps=20) is None


def test_the_sentence_gives_the_time_and_what_takes_it():
    assert forewarning(midges(400_000), plan=True) == (
        'This may take roughly 4 minutes, or less if it has been run before. Most of that is for "Midge 0".'
    )
    assert "hours" in forewarning(midges(400_000), draws=10_000)
    assert forewarning(midges(20, 50), draws=10_000, jobs=1).endswith("Fewer draws would be quicker.")
    assert forewarning(midges(20, 300), steps=1000).endswith("Fewer steps would be quicker.")
    assert forewarning(moths(24, 1), method="exact").endswith("The method auto would be quicker.")


def test_it_is_the_pairs_within_reach_that_count():
    assert forewarning(moths(12_000, dispersal=0.5)) is None
    assert '"Moth"' in forewarning(moths(12_000, dispersal=50))


def test_cores_share_many_species_but_not_one():
    def gain(found):
        return seconds(found, draws=1000, jobs=1)[0] / seconds(found, draws=1000, jobs=8)[0]

    assert gain(midges(20)) == pytest.approx(1)
    assert 4 < gain(midges(20, 40)) <= 8


def test_work_that_will_not_be_done_is_not_counted():
    assert forewarning(midges(9_000_000), plan=True) is None
    certain = midges(400_000)
    certain = replace(certain, species=(replace(certain.species[0], ranges={}),))
    assert forewarning(certain, draws=10_000) is None


@pytest.mark.parametrize("options", [{"draws": 10**6}, {"steps": 10**5}, {"jobs": 0}])
def test_a_bad_option_is_refused_and_not_timed(options):
    with pytest.raises(triage.TriageError, match=f"{next(iter(options))} must be"):
        forewarning(midges(20), **options)


def test_explaining_a_plan_counts_for_the_species_that_can_be_helped():
    tables = national_tables(20)
    helped, unhelped = triage.read(tables), triage.read({**tables, "costs": tables["costs"][:0]})
    assert seconds(helped, plan=True, explain=True)[0] > 1.5 * seconds(helped, plan=True)[0]
    assert seconds(unhelped, plan=True, explain=True) == seconds(unhelped, plan=True)


def surveyed(n_patches, n_surveys):
    tables = invent(Design(n_patches=n_patches, years=tuple(range(n_surveys))), 1).tables()
    return triage.read(tables | {"costs": tables["species"][["species"]].assign(cost_e_10pct=100)})


def test_the_range_of_a_large_fitted_species_is_foretold():
    large = surveyed(900, 5)
    assert forewarning(large, plan=True) is None
    assert forewarning(large, plan=True, plan_draws=40).endswith("Most of that is for the plan's range.")
    assert forewarning(surveyed(900, 2), plan=True, plan_draws=40) is None  # too few for good and bad years


def test_forecasts_and_back_tests_are_foretold():
    large = moths(4000, dispersal=0.5)
    assert sentence(*survey_seconds(large, years=10)) is None
    assert "minutes" in sentence(*survey_seconds(large, years=9, tests=3, jobs=1))
    assert "minutes" in sentence(*survey_seconds(large, years=200, only=["Moth"]))
    assert survey_seconds(large)[0] == 0  # nothing to fit
