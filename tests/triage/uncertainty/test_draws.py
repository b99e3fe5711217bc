import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import triage
from tests.invented_surveys import Design, invent
from triage.populations.networks import network_of
from triage.schema.species import SPECIES
from triage.study import Action, Costs, Species
from triage.uncertainty import draw_actions, draw_costs, draw_species
from triage.uncertainty.draws import from_range


def centiles(values):
    return np.quantile(values, [0.05, 0.5, 0.95])


def column(copies, name):
    return np.array([copy.parameters[name] for copy in copies])


@pytest.mark.parametrize(
    ("name", "low", "value", "high"),
    [
        ("c", 0.1, 0.2, 1.5),
        ("c", 0, 0.2, 0.3),
        ("persistence", 0.3, 0.9, 0.99),
        ("persistence", 0.3, 0.9, 1),
        ("persistence", 0, 0.1, 0.5),
        ("zeta_em", -0.5, 0.5, 0.7),
        ("year_correlation", -0.9, -0.5, 0.2),
        ("n_patches", 10, 20, 50),
    ],
)
def test_a_range_is_the_middle_90_percent_about_the_typed_value(name, low, value, high):
    values = column(
        draw_species(Species("Frog", "levins", {name: value}, {name: (low, high)}), 2000, 0), name
    )
    assert centiles(values) == pytest.approx([low, value, high], abs=0.01 * (high - low))
    assert all(map(SPECIES.column(name).allows, values))


@given(
    st.lists(st.floats(1e-9, 1 - 1e-9), min_size=3, max_size=3), st.sampled_from(["local_extinction", "e"])
)
def test_draws_are_ordered_and_allowed(points, name):
    low, value, high = sorted(points)
    values = from_range(SPECIES.column(name), value, (low, high), np.linspace(-6, 6, 25))
    assert all(map(SPECIES.column(name).allows, values))
    assert np.all(np.diff(values) >= 0)


def test_streams_are_independent_and_do_not_depend_on_what_else_is_uncertain():
    values, ranges = {"c": 0.2, "e": 0.1}, {"c": (0.1, 0.4), "e": (0.05, 0.2)}
    frog, toad = (draw_species(Species(name, "levins", values, ranges), 500, 0) for name in ("Frog", "Toad"))
    logs = np.log([column(frog, "c"), column(frog, "e"), column(toad, "c")])
    assert np.abs(np.corrcoef(logs) - np.eye(3)).max() < 0.15
    alone = Species("Frog", "levins", values, {"c": ranges["c"]})
    assert np.array_equal(column(draw_species(alone, 500, 0), "c"), column(frog, "c"))
    assert not np.array_equal(column(draw_species(alone, 500, 1), "c"), column(frog, "c"))


def test_costs_and_actions_are_drawn():
    costs = Costs(cost_c=100, cost_e=7, success=0.8, ranges={"cost_c": (50, 400), "success": (0.5, 0.9)})
    drawn = draw_costs("Frog", costs, 1000, 0)
    assert centiles([one.cost_c for one in drawn]) == pytest.approx([50, 100, 400], rel=0.02)
    assert centiles([one.success for one in drawn]) == pytest.approx([0.5, 0.8, 0.9], rel=0.02)
    assert {one.cost_e for one in drawn} == {7}
    actions = draw_actions([Action("Fence", 10, ranges={"cost": (8, 20)}), Action("Pond", 5)], 1000, 0)
    assert centiles([fence.cost for fence, _ in actions]) == pytest.approx([8, 10, 20], rel=0.02)
    assert {pond.cost for _, pond in actions} == {5}


def mean_rates(species):
    network = network_of(species)
    return network.links.sum() / network.n_patches, np.median(network.extinction)


def test_draws_from_a_fit_match_its_intervals_and_move_together():
    result = triage.fit(invent(Design(n_patches=80, e=0.3), 3).tables(), likelihood="corrected")
    assert not result.table.note.str.contains("do not limit").any()
    copies = draw_species(result.study.species[0], 600, 0)
    for row in result.table.itertuples():
        ends = np.quantile(column(copies, row.parameter), [0.025, 0.975])
        assert np.log(ends) == pytest.approx(
            np.log([row.low, row.high]), abs=0.08 * math.log(row.high / row.low)
        )
    colonisation = np.log([mean_rates(copy)[0] for copy in copies[:100]])
    assert colonisation.std() < np.log(column(copies, "c")).std() / 2


def test_a_snapshot_s_c_follows_the_ranges_of_what_was_typed():
    typed = {"dispersal_distance": 1, "local_extinction": 0.2}
    ranges = {
        f"{name}_{end}": value * by
        for name, value in typed.items()
        for end, by in (("low", 0.3), ("high", 3))
    }
    species = triage.fit(invent(Design(years=(0,)), 3).tables(**typed, **ranges)).study.species[0]
    colonisation, extinction = np.log([mean_rates(copy) for copy in draw_species(species, 100, 0)]).T
    assert extinction.std() > 0.6
    assert (colonisation - extinction).std() == pytest.approx(
        math.sqrt(species.spread.covariance[0, 0]), rel=0.1
    )
