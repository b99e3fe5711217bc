import numpy as np
import pytest

from tests.reference import STUDIES
from tests.sheet_files import PATCHES, SPECIES, assert_same, errors, files, frog, study, warnings
from triage.errors import StudyError
from triage.sheets import check, read
from triage.study import Action, Costs, Effect, GroupLimit

TWO = SPECIES + "Newt,ovaskainen-hanski,0.2,0.25,0.5\n"
RATES = "from,to,rate\nA,A,0.1\nA,B,0.4\nB,B,0.2\n"


def test_the_thesis_tables_are_converted_to_the_units_of_their_parameters():
    cinxia = read(STUDIES / "cinxia").species[0]
    assert cinxia.habitat.area[:2].tolist() == [26620, 660]
    assert cinxia.habitat.geometry.points[0].tolist() == [3520, 1640]
    assert np.flatnonzero(cinxia.habitat.mainland).tolist() == [8]
    assert cinxia.surveys.states.sum() == 42


def test_every_problem_is_listed_at_once():
    with pytest.raises(StudyError) as caught:
        study(
            species=SPECIES + "Toad,levin,1,1,\n",
            patches=PATCHES + "4,-1,1,1\n2,1,1,1\n",
            costs="species,cost_e\nFrog,lots\n",
        )
    assert [(p.sheet, p.row, p.column) for p in caught.value.problems if p.row] == [
        ("species.csv", 3, "model"),
        ("patches.csv", 5, "area"),
        ("patches.csv", 6, "patch"),
        ("costs.csv", 2, "cost_e"),
    ]
    assert all(problem.remedy for problem in caught.value.problems)


@pytest.mark.parametrize(
    ("columns", "values", "model"),
    [
        ("n_patches,c,e", "5,1,1", "levins"),
        ("g,beta,kappa", "1,1,1", "ross-pollett"),
        ("c,local_extinction,dispersal_distance", "1,0.1,2", "ovaskainen-hanski"),
        ("a,b,c", "1,1,1", "discrete"),
        ("growth_rate,emigration_rate,catastrophe_rate,establishment", "1,1,1,1", "structured"),
        ("persistence", "0.5", "expert"),
    ],
)
def test_a_blank_model_is_inferred(columns, values, model):
    assert frog(species=f"species,{columns}\nFrog,{values}\n").model == model


def test_defaults_ranges_field_terms_and_what_is_to_be_fitted():
    found = frog(
        species="species,dispersal_distance,dispersal_distance_low,dispersal_distance_high,e,zeta_em,year_sd_c\n"
        "Frog,2,1,4,0.3,FIT,fit\n",
        occupancy="patch,occupied\n1,1\n",
    )
    assert found.parameters == {"e": 0.3, "dispersal_distance": 2, "zeta_ex": 1, "zeta_im": 0}
    assert found.ranges == {"dispersal_distance": (1, 4)}
    assert found.to_fit == ("c", "zeta_em", "year_sd_c")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"species": None}, "no species table"),
        ({"patches": None}, "needs a patches table"),
        ({"species": "species,c,e\nFrog,1,1"}, "or name its model: levins, ovaskainen-hanski"),
        ({"species": "species,c,alpha\nFrog,1,1"}, 'e is blank, and "Frog" has no surveys'),
        ({"species": "species,a,b\nFrog,1,1"}, "needs a figure for c"),
        (
            {"species": "species,c,e,alpha,dispersal_distance\nFrog,1,1,1,2"},
            "Both alpha and dispersal_distance",
        ),
        ({"species": "species,c,c_low,e,alpha\nFrog,1,0.5,1,1"}, "only one end"),
        ({"species": "species,c,c_low,c_high,e,alpha\nFrog,1,2,3,1,1"}, "outside its range"),
        ({"species": "species,n_patches,n_occupied,c,e\nFrog,4,5,1,1"}, "More patches are occupied"),
        ({"species": "species,n_patches,c,e\nFrog,4.5,1,1"}, "not a whole number"),
        ({"species": SPECIES + "FROG,levins,1,1,"}, 'Species "FROG" is in both row 2 and row 3'),
        ({"patches": PATCHES + "2.0,1,1,1"}, 'Patch "2" is in both row 3 and row 5'),
        ({"patches": PATCHES + "4,0,1,1"}, 'row 5, "area": The area is 0'),
        ({"patches": PATCHES + "4,1,1,"}, 'row 5, "y": The position is blank'),
        ({"patches": PATCHES + "4,1,,", "distances": "from,to,distance\n1,2,3"}, "The position is blank"),
        ({"patches": "nr,area,x,y\n1,1,0,0"}, "has no patch column"),
        ({"patches": "patch,area\n1,1\n2,1"}, "have no positions"),
        ({"patches": "patch,area,x\n1,1,0\n2,1,1"}, "no y column"),
        ({"patches": "patch,area,lat,lon\n1,1,151,-33"}, "Are lat and lon swapped"),
        (
            {"patches": "landscape,patch,area,x,y\nN,1,1,0,0\nS,1,1,0,0"},
            "landscape is blank, and there are several",
        ),
        ({"occupancy": "patch,occupied\n9,1"}, "No survey of"),
        ({"occupancy": "patch,occupied\n1,1\n1,0"}, "no year tells the surveys apart"),
        ({"occupancy": "patch,year,occupied\n1,2018,1\n2,,0"}, "The year is blank"),
        ({"habitat": "species,patch\nFrog,9"}, '"9" is not a patch'),
        ({"distances": "from,to,distance\n1,2,3\n1,2,4"}, "another distance in row 2"),
        ({"species": "species,model\nFrog,rates"}, "rates table has no rows"),
        (
            {"species": "species,model\nFrog,rates", "rates": RATES + "B,C,1"},
            'no local extinction in patch "C"',
        ),
        ({"species": "species,model\nFrog,discrete", "rates": RATES + "B,A,2"}, "chance cannot be above 1"),
        ({"costs": "species,cost_e\nFrog,1\nfrog,2"}, "in both row 2 and row 3"),
        ({"costs": "species,cost_e,cost_e_10pct\nFrog,1,2"}, "Keep one"),
        ({"costs": "species,cost_e,min_spend,max_spend\nFrog,1,5,4"}, "min_spend is above max_spend"),
        ({"cost_curves": "species,lever,change,cost\nFrog,c,1,5\nFrog,c,2,4"}, "must rise together"),
        ({"groups": "group,max_spend\nBirds,5"}, 'No species is in the group "Birds"'),
        ({"covariance": "species,parameter,with_parameter,covariance\nFrog,c,e,1"}, "impossible together"),
        ({"actions": "action,cost\nDig,1\nDig,2"}, "another cost in row 2"),
        ({"actions": "action,cost,includes\nDig,1,Fence"}, 'no action "Fence"'),
        ({"actions": "action,cost,includes,excludes\nDig,1,B,B\nB,1,,"}, "both includes and excludes"),
        ({"actions": "action,effect,amount\nDig,area,1"}, "has no cost"),
        ({"actions": "action,cost,effect\nDig,1,area"}, "The amount is blank"),
        ({"actions": "action,cost,effect,amount,patch\nDig,1,corridor,0.5,1"}, "both patch and to_patch"),
        ({"actions": "action,cost,effect,amount,patch\nDig,1,area,1,9"}, "not a usable patch"),
        ({"actions": "action,cost,effect,amount\nDig,1,persistence,0.5"}, "has no persistence effect"),
        ({"actions": "action,cost,species,effect\nDig,1,Frogs,reintroduce"}, 'Did you mean "Frog"'),
    ],
)
def test_errors(tables, words):
    assert words in errors(**tables)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"patches": "patch,area,x,y\n1,0.01,19.76,60.33\n2,0.01,19.9,60.2"}, "look like degrees"),
        ({"patches": "patch,area,lat,lon\n1,1,-1.5,52.3\n2,1,-1.52,52.31"}, "lat and lon may be swapped"),
        (
            {"patches": "patch,area,lat,lon\n1,1,48.1,11.5\n2,1,48.11,11.52\n3,1,11.5,48.12"},
            'row 4, "lat": lat and lon seem to be swapped',
        ),
        ({"patches": "patch,area,x,y\n1,1,0,0\n2,1,3000,4000"}, "Were metres read as km"),
        ({"species": "species,c,e,dispersal_distance\nFrog,1,1,800"}, "Were metres read as km"),
        (
            {
                "species": "species,g,beta,kappa\nFrog,1,0.2,1",
                "patches": "patch,area,x,y\n1,1,0,0\n2,1,3000,400",
            },
            "Were metres read as km",
        ),
        ({"patches": "patch,area,x,y\n1,9e4,0,0\n2,8e4,1,1\n3,7e4,2,0"}, "a typical patch is 283 km wide"),
        ({"patches": "patch,area,x (m),y\n1,1,0,0\n2,1,3000,4"}, "x was read in m, but y in km"),
        ({"patches": "patch,area,Ha,x,y\n1,1,104,0,0\n2,1,96,3,4"}, '"area" and "Ha" could both be the area'),
        (
            {"occupancy": "patch,year,occupied\n1,1,1\n8,1,0\n9,1,0\n9,2,1"},
            'Left out 3 surveys of "Frog" in 2 patches',
        ),
        (
            {
                "species": "species,landscape,c,e,alpha\nFrog,Marsh,1,1,1",
                "patches": "landscape,patch,area,x,y\nMarsh,1,1,0,0\nMrash,2,1,1,1\nmarsh,3,1,2,2",
            },
            'row 3, "landscape": No species lives in "Mrash": 1 patch not used',
        ),
        ({"patches": "area,x,y\n1,0,0\n1,3,4"}, "numbered from 1"),
        (
            {"patches": PATCHES + "4,1,,", "distances": "from,to,distance\n1,4,3"},
            "5 pairs of patches counted as not",
        ),
        ({"occupancy": "patch,occupied\n1,1\n002,0"}, "leading zeros count"),
        ({"occupancy": "patch,year,occupied\n1,2018,1\n1,2018,0"}, "both found and missed"),
        (
            {"costs": "species,cost_e\nForg,1"},
            'not in the species table: 1 row left out. Did you mean "Frog"?',
        ),
        ({"species": "species,model,c,e,alpha,kappa\nFrog,ovaskainen-hanski,1,1,1,1"}, "does not use kappa"),
        ({"actions": "action,cost,effect,amount\nDig,1,colonisation,0.2"}, "does harm"),
    ],
)
def test_warnings(tables, words):
    assert words in warnings(**tables)


def test_skipping_drops_a_row_and_all_that_hangs_on_it():
    sources = files(
        species=TWO + "Toad,expert,,,\n",
        patches=PATCHES + "4,,1,1\n5,big,1,1\n",
        occupancy="species,patch,occupied\nFrog,1,1\nFrog,4,1\n",
        costs="species,cost_e\nToad,1\n",
        actions="action,cost,effect,amount,patch\nDig,1,area,1,1\nDig,1,area,1,4\n",
    )
    assert "leave them out with --skip-incomplete" in errors(sources)
    found = read(sources, skip_incomplete=True)
    assert_same(found, study(species=TWO, occupancy="species,patch,occupied\nFrog,1,1\n"))
    assert_same(read(found.tables), found)
    assert sorted((p.table, p.row) for p in found.skipped) == [
        ("actions", 2),
        ("actions", 3),
        ("patches", 5),
        ("patches", 6),
        ("species", 4),
    ]
    assert "patches.csv: Skipped 2 rows that could not be used." in found.warnings


def test_skipping_never_settles_a_doubt():
    for patches in (PATCHES + "2,1,1,1", "patch;area;x;y\n1;1.234;0;0\n2;1;1;1"):
        assert check(files(patches=patches), skip_incomplete=True).study is None


def test_species_share_a_landscape_or_take_their_part_of_it():
    first, second, third = study(
        species=TWO + "Toad,ovaskainen-hanski,1,1,1\n",
        patches="patch,area,area_before,x,y\n1,2,4,0,0\n2,0,3,3,4\n3,1,,6,8\n",
        habitat="species,patch,area,relative_cost\nToad,3,,2\nToad,1,1,\n",
    ).species
    assert first.habitat is second.habitat
    assert first.habitat.area_before.tolist() == [4, 3, 1]
    assert third.habitat.patches == ("1", "3")
    assert (third.habitat.area.tolist(), third.habitat.area_before.tolist()) == ([1, 1], [2, 1])
    assert third.habitat.relative_cost[1] == 2
    assert third.habitat.geometry.matrix()[0, 1] == 10


def test_landscapes_may_be_named_by_their_files():
    found = study(
        species="species,landscape,c,e,alpha\nFrog,North,1,1,1\nNewt,south,1,1,1\n",
        patches=None,
        north=PATCHES,
        south="patch,area,x,y\n1,9,0,0\n",
    )
    assert [each.habitat.area[0] for each in found.species] == [2.5, 9]


def test_rates_need_no_patches_table():
    for rates in (RATES, ",A,B\nA,0.1,0.4\nB,,0.2\n"):
        found = frog(species="species,model\nFrog,rates\n", patches=None, rates=rates)
        assert found.habitat.patches == ("A", "B")
        assert found.rates.toarray().tolist() == [[0.1, 0.4], [0, 0.2]]


@pytest.mark.parametrize(("rule", "n_occupied"), [("last-known", 2), ("empty", 1)])
def test_a_levins_species_is_counted_from_its_surveys(rule, n_occupied):
    found = frog(
        species="species,model,c,e\nFrog,levins,1,1\n",
        patches=None,
        occupancy="patch,2018,2019\nA,1,NA\nB,1,0\nC,0,1\n",
        settings=f"setting,value\nunsurveyed,{rule}\n",
    )
    assert (found.parameters["n_patches"], found.parameters["n_occupied"]) == (3, n_occupied)


def test_money_tables():
    found = study(
        species="species,group,c,e,alpha,area_unit\nFrog,Wet,1,1,1,ha\nNewt,wet,1,1,1,\n",
        habitat="species,patch\nNewt,2\nNewt,3\n",
        costs="species,cost_e,cost_e_low,cost_e_high,annual_cost\nFrog,5,4,7,2\n",
        cost_curves="species,lever,change,cost\nFrog,c,0.2,9\nFrog,colonisation,0.1,3\n",
        groups="group,min_spend\nWET,10\n",
        actions="action,cost,patch,to_patch,effect,amount,status,includes\n"
        "Dig,10,1,,area,0.5,in,\ndig,,2,3,corridor,50%,,\nTotal works,20,,,,,,dig; Total works\n",
    )
    assert found.costs == {
        "Frog": Costs(cost_e=5, annual_cost=2, curve_c=((0.1, 3), (0.2, 9)), ranges={"cost_e": (4, 7)})
    }
    assert found.groups == {"Wet": GroupLimit(10)}
    assert [each.group for each in found.species] == ["Wet", "Wet"]
    effects = (
        Effect("Frog", "area", 50, 0),
        Effect("Frog", "corridor", 0.5, 1, 2),
        Effect("Newt", "corridor", 0.5, 0, 1),
    )
    assert found.actions == (
        Action("Dig", 10, effects, status="in"),
        Action("Total works", 20, includes=("Dig",)),
    )


def test_aland_loads_unedited(field_data):
    sources = [files(patches=None), field_data / "aland"]
    mapping = ["patches.area=AREA (m2)", "occupancy.occupied=MelC"]
    found = read(sources, mapping=mapping, skip_incomplete=True)
    species, said = found.species[0], "\n".join(found.warnings)
    assert len(species.habitat.patches) == 4292
    assert [(species.surveys.states[year - 2000] == 1).sum() for year in (2012, 2018)] == [1019, 54]
    assert (species.surveys.states[-1] == -1).sum() == 998
    assert "Skipped 685 rows" in said
    assert "in 53 patches that the patches table does not list" in said


def test_dianthus_loads_unedited_and_its_area_column_is_not_taken_silently(field_data):
    sources = [files(patches=None), field_data / "dianthus"]
    unmapped = check(sources)
    assert [problem.message for problem in unmapped.errors if problem.row] == ["The area is 0."] * 2
    assert '"area" and "Ha" could both be the area' in "".join(unmapped.warnings)
    mapping = {"patches.area": "Ha", "patches.x": "x (m)", "patches.y": "y (m)"}
    species = read(sources, mapping=mapping | {"occupancy.1989": "Dc.89", "occupancy.2009": "Dc.09"}).species[
        0
    ]
    assert species.habitat.area[0] == 0.00135662315
    before, after = species.surveys.states
    assert np.bincount(2 * before + after).tolist() == [18, 27, 5, 56]
