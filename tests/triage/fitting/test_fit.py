import math
from functools import partial

import numpy as np
import pandas as pd
import pytest

import triage
from tests.invented_surveys import Design, invent
from triage.fitting import fit_missing, fit_of
from triage.populations.networks import model_parameters
from triage.runner import Runner
from triage.sheets import write_study
from triage.uncertainty import draw_species

SHAPE = {"zeta_ex": 0.7, "zeta_em": 0.6, "zeta_im": 0.2}
SURVEYS = invent(Design(n_patches=80, e=0.4), 5)
ONE_SURVEY = invent(Design(n_patches=150, years=(0,)), 5)
FIELD_TERMS = {"dispersal_distance": 1.0, "local_extinction": 1 - math.exp(-0.2), **SHAPE}


ALIKE = dict.fromkeys(("year_sd_c", "year_sd_e", "patch_sd_c", "patch_sd_e"), 0)


def said(result, text):
    return any(text in warning for warning in result.warnings)


def estimates(result):
    return result.table.set_index("parameter")


def test_blank_and_fit_cells_are_estimated_and_typed_ones_stay():
    result = triage.fit(SURVEYS.tables(alpha=1.0, zeta_ex="fit", zeta_em=0.6, zeta_im=0.2))
    table = estimates(result)
    assert list(table.index) == ["c", "e", "zeta_ex"]
    assert all(table.low[name] < SURVEYS.truth[name] < table.high[name] for name in table.index)
    assert result.to_dict()["species"][0]["fixed"] == {"alpha": 1.0, "zeta_em": 0.6, "zeta_im": 0.2}
    assert said(result, "perfect detection")
    changes = np.diff(SURVEYS.states, axis=0)
    assert result.turnover.colonised.tolist() == (changes == 1).sum(axis=1).tolist()
    assert result.turnover.lost.tolist() == (changes == -1).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("model", "names"),
    [("ross-pollett", {"g": "c", "kappa": "e", "beta": "alpha"}), ("levins", {"c": "c", "e": "e"})],
)
def test_each_model_is_reported_in_its_own_parameters(model, names):
    study = invent(Design(model, e=0.3), 1)
    table = estimates(triage.fit(study.tables(model=model)))
    assert set(table.index) == set(names)
    assert all(table.low[name] < study.truth[general] < table.high[name] for name, general in names.items())


def test_a_levins_species_may_be_surveyed_in_part():
    study = invent(Design("levins", n_patches=600, e=0.3), 2)
    tables = study.tables(model="levins", n_patches=600, n_occupied=360)
    tables["occupancy"] = tables["occupancy"][
        tables["occupancy"].patch.isin(tables.pop("patches").patch[:200])
    ]
    table = estimates(triage.fit(tables))
    assert all(table.low[name] < study.truth[name] < table.high[name] for name in "ce")


def test_a_typed_local_extinction_holds_while_its_exponent_is_fitted():
    tables = SURVEYS.tables(local_extinction=0.3, alpha=1.0, zeta_ex="fit")
    tables["patches"]["area"] *= 1000
    result = triage.fit(tables)
    values = model_parameters(result.study.species[0])
    assert values["e"] / tables["patches"].area.median() ** values["zeta_ex"] == pytest.approx(-math.log(0.7))
    assert estimates(result).low.zeta_ex < 0.7 < estimates(result).high.zeta_ex


def test_fit_in_a_field_term_gives_the_model_s_parameter():
    result = triage.fit(SURVEYS.tables(dispersal_distance="fit", local_extinction="fit"))
    again = triage.read(result.study.tables).species[0]
    assert not again.to_fit
    assert again.parameters["alpha"] == estimates(result).estimate.alpha


def test_units_change_no_rate():
    tables = SURVEYS.tables(zeta_ex="fit")
    first = estimates(triage.fit(tables, likelihood="plain")).estimate
    tables["patches"][["area", "x", "y"]] *= [100, 1000, 1000]
    second = estimates(triage.fit(tables, likelihood="plain")).estimate
    factors = [1 / 100, 100**first.zeta_ex, 1 / 1000, 1]
    assert second.to_numpy() == pytest.approx(first.to_numpy() * factors, rel=1e-6)


def test_a_saved_fit_gives_the_same_draws_and_keeps_its_caveats(tmp_path):
    result = triage.fit(SURVEYS.tables(**SHAPE))
    write_study(result.study, tmp_path / "fitted.xlsx")
    again = triage.read(tmp_path / "fitted.xlsx")
    first, second = (draw_species(study.species[0], 5, 0) for study in (result.study, again))
    assert [one.parameters for one in second] == [pytest.approx(one.parameters) for one in first]
    warned = fit_missing(again, Runner())
    assert said(warned, "perfect detection")
    assert fit_missing(warned, Runner()) is warned
    with pytest.raises(triage.TriageError, match="nothing to fit"):
        triage.fit(again)


def test_rank_fits_what_is_missing_and_says_so():
    tables = invent(Design("levins", n_patches=60), 0).tables(model="levins", **ALIKE)
    ranking = triage.rank(tables)
    assert said(ranking, "Frog: Fitted c and e (maximum likelihood on 6 surveys, corrected by simulation)")
    assert ranking.rows[0]["c"] == estimates(triage.fit(tables, cache=False)).estimate.c
    assert fit_of(ranking.study).table.estimate[0] == ranking.rows[0]["c"]


def test_year_effects_are_advised_then_fitted_on_request():
    years = {"year_sd_c": 0.7, "year_sd_e": 0.7}
    tables = invent(Design("levins", 300, years=tuple(range(10)), year_effects=years), 0).tables(
        model="levins"
    )
    assert said(triage.fit(tables, likelihood="corrected"), "good and bad years, which the model leaves out")
    result = triage.fit(tables, likelihood="corrected", year_effects=True)
    assert list(estimates(result).index) == ["c", "e", "year_sd_c", "year_sd_e", "year_correlation"]
    assert np.corrcoef(result.turnover.factor_e, result.turnover.lost / result.turnover.patches)[0, 1] > 0.5
    assert triage.read(result.study.tables).species[0].parameters["year_sd_e"] > 0.3


def test_one_survey_gives_c_and_warns_of_hidden_debt():
    result = triage.fit(ONE_SURVEY.tables(**FIELD_TERMS))
    assert estimates(result).low.c < ONE_SURVEY.truth["c"] < estimates(result).high.c
    assert said(result, "hides any debt")
    assert said(fit_missing(triage.read(result.study.tables), Runner()), "hides any debt")
    assert result.turnover.empty


def test_one_survey_is_an_equilibrium_of_the_habitat_before_its_loss():
    tables = ONE_SURVEY.tables(alpha=1.0, e=0.2, **SHAPE)
    intact = estimates(triage.fit(tables)).estimate.c
    tables["patches"] = tables["patches"].assign(area_before=lambda t: t.area, area=lambda t: t.area / 4)
    result = triage.fit(tables)
    assert estimates(result).estimate.c == pytest.approx(intact)
    assert not said(result, "hides any debt")


def constant(study, value):
    tables = study.tables(**FIELD_TERMS) if study is ONE_SURVEY else study.tables()
    return tables | {"occupancy": tables["occupancy"].assign(occupied=value)}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            ONE_SURVEY.tables(),
            r"only e / c, and not e and alpha\. Type local_extinction \(or e\) and dispersal_dist",
        ),
        (
            ONE_SURVEY.tables(dispersal_distance=1),
            r"and not e\. Type local_extinction \(or e\), or add a second",
        ),
        (ONE_SURVEY.tables(model="ross-pollett", kappa=1), r"only kappa / g, and not beta\. Type beta"),
        (constant(ONE_SURVEY, 1), "found every patch occupied"),
        (constant(ONE_SURVEY, 0), "found no patch occupied"),
        (constant(SURVEYS, 1), "no patch changed between its 6 surveys"),
        (constant(SURVEYS, 0), "no patch was occupied before the last survey"),
        (invent(Design(years=(0, 1, 2)), 0).tables(year_sd_e="fit"), "needs 4 surveys or more, not 3"),
        (SURVEYS.tables(year_sd_c="fit", year_correlation="fit"), "means nothing without year_sd_e"),
    ],
)
def test_too_little_data_says_what_is_missing(tables, message):
    with pytest.raises(triage.StudyError, match=message):
        triage.fit(tables)


def test_dianthus_goes_from_its_raw_file_to_a_rank_with_a_range(field_data):
    species = pd.DataFrame([{"species": "Dianthus", "model": "ovaskainen-hanski"}])
    columns = ["patches.area=Ha (ha)", "patches.x=x (m)", "patches.y=y (m)"]
    study = triage.read(
        field_data / "dianthus" / "Patch_XY_Dianthus.csv",
        {"species": species},
        mapping=[*columns, "occupancy.1989=Dc.89", "occupancy.2009=Dc.09"],
    )
    ranking = triage.rank(study, draws=20, method="levins")
    turnover, row = fit_of(ranking.study).turnover, ranking.rows[0]
    assert (turnover.colonised[0], turnover.lost[0], row["rank"]) == (27, 5, 1)
    assert row["log10_tau_range_low"] < row["log10_tau"] < row["log10_tau_range_high"]
    assert said(ranking, "Two surveys cannot settle")
    assert said(ranking, "Surveys 20 years apart cannot see")


def test_a_typed_value_at_odds_with_the_surveys_is_called_out():
    assert not said(triage.fit(SURVEYS.tables(alpha=1, **SHAPE)), "fits its surveys worse")
    misplaced = invent(Design(n_patches=300, e=0.3), 0).tables(alpha=1, **SHAPE)
    misplaced["patches"][["x", "y"]] = misplaced["patches"][["x", "y"]].to_numpy()[::-1]
    assert said(triage.fit(misplaced), "the patches' positions explain little")
    corrected = partial(triage.fit, likelihood="corrected")
    assert said(corrected(SURVEYS.tables(alpha=1000, **SHAPE)), "fits its surveys worse")
    assert said(corrected(SURVEYS.tables(c=2000, alpha=1, **SHAPE)), "too fast to simulate")


def test_counts_are_warned_only_of_what_applies_to_them():
    counts = pd.DataFrame({"species": ["Frog"], "n_patches": 30, "n_occupied": 12, "e": 0.2})
    result = triage.fit({"species": counts})
    assert said(result, "hides any debt") and said(result, "counts as empty")
    assert not said(result, "area_before") and not said(result, "turnover")
