"""Projects made of actions, as oppr keeps them: one table of costs, and one of who needs which."""

from __future__ import annotations

import numpy as np

from triage.schema import Column, Kind
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows
from triage.sheets.layout.strategies import is_baseline

_NEEDED = Column("needed", "", Kind.FLAG)


def needs_across(layout: Layout, actions: Names) -> dict[int, str]:
    """The columns of yes and no that are headed by an action."""
    found = {index: actions.find(header) for index, header in enumerate(layout.headers)}
    return {index: name for index, name in found.items() if name and are_marks(layout.column(index))}


def with_requirements(reader: SheetReader, projects: Rows, actions: Rows) -> Rows:
    """The projects, which cost nothing themselves, and the actions that they require."""
    needs: list[list[str]] = [[] for _ in range(len(projects))]
    for index, name in needs_across(reader.layout, Names(actions["action"])).items():
        for row in np.flatnonzero(reader.cells(projects, index, _NEEDED)[0] == 1).tolist():
            needs[row].append(name)
        reader.reading.columns[name] = reader.layout.headers[index]
    needs = [
        [] if is_baseline(name) else needed for name, needed in zip(projects["action"], needs, strict=True)
    ]
    is_idle = (actions["cost"] == 0) & ~np.isin(
        actions["action"], [name for needed in needs for name in needed]
    )
    lost = set(actions["action"][~actions.keep])
    for row, needed in enumerate(needs):
        if lost.intersection(needed):
            projects.reject(
                row, "action", "An action that it needs cannot be used.", "Mend that action's row."
            )
        projects["requires"][row] = "; ".join(needed)
    projects["cost"][:] = 0.0
    reader.reading.notes.append("Each project requires the actions marked in its row, and each is paid once.")
    return Rows.joined(projects.table, projects.findings, [projects, actions.taken(~is_idle)])
