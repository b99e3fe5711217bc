"""How the figures were got, in words. A report gives only the methods that it used."""

from __future__ import annotations

from app import words
from app.reports.contents import Contents
from triage.fitting import fit_of

_MODEL = (
    "Each species lives in patches of habitat. An occupied patch can be lost, and an empty one can be "
    "colonised from those that are occupied. The species is extinct when the last patch is lost. Its "
    "expected time to extinction sets its rank, and its risk is the chance that this happens within the "
    "horizon."
)
_TIMES = {
    "levins": "All patches are treated as alike, and the time comes from the formula for that model (rule R1 "
    "of Ross and Pollett, Rules of thumb for metapopulation management).",
    "exact": "The model was solved over every pattern of occupied patches, with no sampling error.",
    "simulate": "The model was run many times, with chance events, until the time was known to the precision "
    "asked for.",
    "rare-event": "Extinction is too rare to wait for, so the simulation follows the runs that come nearest "
    "to it, and weights them to keep the estimate fair.",
    "lower-bound": "No sound estimate could be got. The species is expected to last at least this long, and "
    "perhaps far longer.",
    "expert": "The time is implied by an expert's chance of persistence, with the same risk in each year.",
    "mainland": "One patch is never lost, so the species has no time to extinction and ranks last.",
}
_SHORTCUT = (
    "A spatial model can be boiled down to one colonisation rate, c, and one local extinction rate, e. Costs "
    "are stated in these. The time that they give often overstates survival, so it is shown only for "
    "comparison."
)
_DEBT = (
    "With chance left out, occupancy moves towards an equilibrium that the habitat sets. Debt is the part of "
    "today's occupancy that will go on the way, with each patch weighted by its value to the landscape "
    "(Ovaskainen and Hanski 2002, Transient dynamics in metapopulation response to perturbation). A capacity "
    "ratio below 1 means that the equilibrium is extinction."
)
_PLAN = (
    "Money raises a species' colonisation or cuts its local extinction, or buys a named project. What that "
    "does comes from the species' own model. Survival rises in an S-shaped curve with spending, so the plan "
    "is sought over all species at once, and its proof, or the gap to the best possible, is stated."
)
_FIT = (
    "Parameters left blank were estimated from the surveys by penalised likelihood. Missed detections, "
    "lasting differences between patches, far dispersal and good and bad years were allowed for where the "
    "surveys support them. The warnings say which."
)
_DRAWS = (
    "Inputs with a range, and fitted ones, were drawn many times, and the species ranked again each time. "
    "The ranges hold the middle 90% of the results."
)


def used(contents: Contents) -> list[tuple[str, str]]:
    """Headings and paragraphs."""
    rows = [contents.inspection.row] if contents.inspection else contents.ranking.rows
    checks = contents.plan.fresh or () if contents.plan else ()
    methods = {row["method"] for row in rows} | {check.method for check in checks}
    parts = [
        ("The model", _MODEL, True),
        *((words.METHODS[method], text, method in methods) for method, text in _TIMES.items()),
        (
            "The Levins shortcut",
            _SHORTCUT,
            any(row["tau_levins"] and row["method"] != "levins" for row in rows),
        ),
        ("Debt", _DEBT, any(row["debt_share"] is not None for row in rows)),
        ("Fitting", _FIT, fit_of(contents.ranking.study)),
        ("Ranges", _DRAWS, contents.ranking.uncertainty),
        ("The plan", _PLAN, contents.plan or contents.frontier),
    ]
    return [(heading, text) for heading, text, applies in parts if applies]
