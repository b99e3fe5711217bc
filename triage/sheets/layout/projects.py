"""Projects made of actions, as oppr keeps them: one table of costs, and one of who needs which."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from triage.schema import Column, Kind
from triage.sheets.findings import some_of
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows

_NEEDED = Column("needed", "", Kind.FLAG)
_MOST_SHARING = 8  # projects that are linked by shared actions: each set of them is priced


def needs_across(layout: Layout, actions: Names) -> dict[int, str]:
    """The columns of yes and no that are headed by an action."""
    found = {index: actions.find(header) for index, header in enumerate(layout.headers)}
    return {index: name for index, name in found.items() if name and are_marks(layout.column(index))}


def priced_projects(reader: SheetReader, projects: Rows, actions: Rows) -> Rows:
    """The projects, each at the cost of its actions. An action that is locked in is paid for on its own."""
    names = Names(actions["action"])
    needs: list[set[int]] = [set() for _ in range(len(projects))]
    for index, name in needs_across(reader.layout, names).items():
        for row in np.flatnonzero(reader.cells(projects, index, _NEEDED)[0] == 1).tolist():
            needs[row].add(names.positions[name])
        reader.reading.columns[name] = reader.layout.headers[index]
    for at in np.flatnonzero(actions.keep & ~actions.filled("cost")).tolist():
        actions.error(at, "cost", f'"{actions["action"][at]}" has no cost.', "Type it, or 0 if it is free.")
    is_paid, is_banned = actions["status"] == "in", actions["status"] == "out"
    costs = np.where(is_paid, 0, np.nan_to_num(actions["cost"]))
    for row, needed in enumerate(needs):
        if not actions.keep[list(needed)].all():
            projects.reject(
                row, "action", "An action that it needs cannot be used.", "Mend that action's row."
            )
        projects["cost"][row] = costs[list(needed)].sum()
        if is_banned[list(needed)].any():
            projects["status"][row] = "out"
    reader.reading.notes.append("Each project costs the sum of the actions that it needs.")
    priced = [
        {at for at in needed if costs[at] > 0} if status != "out" else set()
        for needed, status in zip(needs, projects["status"], strict=True)
    ]
    packages = _packages(reader, projects, priced, costs.tolist())
    return Rows.joined(projects.table, projects.findings, [projects, actions.taken(is_paid), *packages])


def _packages(reader: SheetReader, projects: Rows, needs: list[set[int]], costs: list[float]) -> list[Rows]:
    """A shared action is paid once, so each set of projects that shares one is offered at its joint cost."""
    packages = []
    for group in _linked(list(range(len(needs))), needs):
        sizes = range(2, len(group) + 1)
        if len(group) > _MOST_SHARING:
            sizes = range(2, 3)
            reader.caution(
                f"{some_of(projects['action'][group])} share actions in too many ways to price them all. "
                "A plan that funds three or more may pay twice for an action, and so fund too little.",
                "Merge projects that belong together.",
            )
        for members in (list(each) for size in sizes for each in combinations(group, size)):
            if len(_linked(members, needs)) == 1:
                package = Rows(
                    projects.table, projects.findings, reader.reading, projects.numbers[members[:1]].tolist()
                )
                package["action"][0] = " + ".join(projects["action"][members])
                package["includes"][0] = "; ".join(projects["action"][members])
                package["cost"][0] = sum(costs[at] for at in set().union(*(needs[row] for row in members)))
                packages.append(package)
    if packages:
        reader.reading.notes.append(
            "Projects that share an action are also offered together, at their joint cost."
        )
    return packages


def _linked(rows: list[int], needs: list[set[int]]) -> list[list[int]]:
    groups: list[list[int]] = []
    for row in rows:
        touching = [group for group in groups if any(needs[row] & needs[other] for other in group)]
        merged = sorted([row, *(other for group in touching for other in group)])
        groups = [group for group in groups if group not in touching] + [merged]
    return groups
