import math

import numpy as np
import pytest

from calibration.models.geometry import Geometry
from triage import TriageError
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.schema.species import MODELS
from triage.study import Effect, Habitat, Settings, Species, Surveys
from triage.traits import TRAITS

LINE = Geometry(np.array([[0, 0], [1, 0], [3, 0.0]]))
PARAMETERS = {"c": 1.0, "e": 0.1, "alpha": 1.0}


def frog(area=(1, 2, 4), parameters=PARAMETERS, surveys=None, unsurveyed="last-known", **habitat):
    habitat = {"mainland": np.zeros(3, bool), "geometry": LINE} | habitat
    place = Habitat(("a", "b", "c"), np.array(area, float), **habitat)
    species = Species("Frog", "ovaskainen-hanski", parameters, habitat=place, surveys=surveys)
    return population(species, Settings(unsurveyed=unsurveyed))


def effects(*rows):
    return Change(effects=tuple(Effect("Frog", *row) for row in rows))


def test_field_terms_refer_to_the_median_patch():
    network = frog(parameters={"c": 1.0, "dispersal_distance": 2.0, "local_extinction": 0.3}).network
    assert 1 - math.exp(-network.extinction[1]) == pytest.approx(0.3)
    assert network.links[0, 1] == pytest.approx(math.exp(-0.5))


@pytest.mark.parametrize(("unsurveyed", "expected"), [("last-known", [0, 1, 0]), ("empty", [0, 0, 0])])
def test_patches_missed_by_the_latest_survey(unsurveyed, expected):
    surveys = Surveys(np.array([2000.0, 2005, 2010]), np.array([[1, 1, -1], [0, -1, -1], [-1, -1, -1]]))
    model = frog(surveys=surveys, unsurveyed=unsurveyed)
    assert (model.state.tolist(), model.start) == (expected, "the 2005 survey")
    assert [warning[:25] for warning in model.warnings] == [
        "1 patch was not in the 20",
        "1 patch was never surveye",
    ]


def test_with_no_survey_the_start_is_the_equilibrium_before_the_loss():
    together = Geometry(np.zeros((3, 2)))
    model = frog(area=(0.1, 0, 0.1), area_before=np.ones(3), geometry=together)
    assert model.state == pytest.approx([1 - 0.1 / 2] * 2)
    assert model.debt().debt_share == 1
    assert "before habitat was lost" in model.start


def test_effects_change_the_rates_that_they_name():
    model = frog()
    change = effects(
        ("extinction", 0.5, 0), ("extinction", 0.5), ("colonisation", 3.0, 1), ("corridor", 0.5, 0, 2)
    )
    network, _ = model.changed(change)
    assert network.extinction / model.network.extinction == pytest.approx([0.25, 0.5, 0.5])
    expected = model.network.links.toarray() * [[1, 3, math.exp(1.5)], [1, 1, 1], [math.exp(1.5), 3, 1]]
    assert network.links.toarray() == pytest.approx(expected)


def test_a_restored_patch_starts_empty_unless_restocked():
    model = frog(area=(1, 0, 4))
    network, state = model.changed(effects(("area", 2.0, 1)))
    assert network.links.toarray() == pytest.approx(frog().network.links.toarray())
    assert state.tolist() == [1, 0, 1]
    assert model.changed(effects(("area", 2.0, 1), ("reintroduce", None, 1)))[1].tolist() == [1, 1, 1]


@pytest.mark.parametrize("method", ["auto", "levins"])
def test_a_mainland_species_never_dies_out(method):
    result = frog(mainland=np.array([False, False, True])).extinction(Effort(method))
    assert (result.method, result.tau, result.curve.at(100)) == ("mainland", math.inf, 0)


def test_a_levins_species_takes_only_effects_on_every_patch():
    species = Species("Frog", "levins", {"n_patches": 1, "c": 0.3, "e": 0.02})
    assert population(species, Settings()).extinction(
        Effort(), effects(("extinction", 0.5))
    ).tau == pytest.approx(100)
    with pytest.raises(TriageError, match="no single patches"):
        population(species, Settings()).extinction(Effort(), effects(("extinction", 0.5, 0)))


def test_every_declared_model_has_its_traits():
    assert TRAITS.keys() == MODELS.keys()
