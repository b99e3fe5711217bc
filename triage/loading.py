"""The study that a public function is given, as a Study."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from triage.schema.settings import check_settings
from triage.study import Study


def with_settings(study: Study | Any, **settings: Any) -> Study:
    """The study, read if need be, with each setting that is not None put in place of its own."""
    if not isinstance(study, Study):
        from triage.sheets import read

        study = read(study)
    given = {name: value for name, value in settings.items() if value is not None}
    study = replace(study, settings=replace(study.settings, **given)) if given else study
    check_settings(study.settings)
    return study
