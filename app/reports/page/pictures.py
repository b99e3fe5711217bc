"""Charts as pictures inside the page."""

from __future__ import annotations

import sys
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass

from app import charts
from app.charts.style import Drawing
from app.reports.contents import Contents
from triage.runner import Runner

_RESERVED_BYTES = 70e9  # by vl-convert's JavaScript engine, which uses little of it. It failed with 40


@dataclass(frozen=True)
class Picture:
    """An SVG as the address of an image, where nothing in it can run or clash with the page."""

    address: str
    description: str


def pictures(
    contents: Contents, drawings: Iterable[Drawing | None], width: int | None = None
) -> list[Picture]:
    return (
        []
        if obstacle()
        else [
            _picture(drawing, width, contents.ranking.runner) for drawing in drawings if drawing is not None
        ]
    )


def obstacle() -> str:
    """Why no picture can be drawn. The renderer would not raise, but end the whole process."""
    if sys.platform == "win32":
        return ""
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY or cap >= _RESERVED_BYTES:
        return ""
    return (
        f"The charts are left out: drawing them needs {_RESERVED_BYTES / 1e9:.0f} GB of address space, and "
        f"this computer allowed {cap / 1e9:.0f}. Lift that cap (ulimit -v), or use the workbook's charts."
    )


def _picture(drawing: Drawing, width: int | None, runner: Runner) -> Picture:
    code = b64encode(charts.svg(drawing, width, runner).encode("utf-8")).decode("ascii")
    title = drawing["title"]
    return Picture(
        f"data:image/svg+xml;base64,{code}", f"{title['text']}. {' '.join(title['subtitle'])}".strip()
    )
