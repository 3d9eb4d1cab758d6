"""The study with every default filled in, in one canonical form."""

import os
from typing import Any

import yaml
from pydantic import BaseModel

from claimflow.study.load import StudyFile
from claimflow.study.study import Study


def plain(value: Any) -> Any:
    """Settings as JSON values with sorted keys, so that the order in which they were typed leaves
    no trace.
    """
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in sorted(value.items()) if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.isoformat() if hasattr(value, "isoformat") else value


def resolved(file: StudyFile) -> dict[str, Any]:
    study = file.study
    values = plain(study)
    for name, reserve in study.reserves.items():
        values["reserves"][name]["source"] = study.source_of(reserve)
        if reserve.periods:
            values["reserves"][name]["periods"] = plain(study.periods_of(reserve))
    for key, source in file.sources().items():
        if os.path.isabs(source.path):  # noqa: PTH117
            at(values, key)["path"] = os.path.relpath(source.path, file.folder)
    return plain(values)


def at(values: Any, key: tuple[str | int, ...]) -> Any:
    for part in key:
        values = values[part]
    return values


def as_yaml(values: dict[str, Any]) -> str:
    """The sections in the order of the reference, whatever order they come in."""
    ordered = {key: values[key] for key in Study.model_fields if key in values}
    return yaml.safe_dump(ordered, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
