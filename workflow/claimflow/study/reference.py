"""The JSON Schema and the reference page, both made from the settings classes.

`make reference` writes them, and a test fails when they are out of date.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from claimflow.study.study import Study

Schema = dict[str, Any]
INTRODUCTION = """# Study file reference

Every key of a study file. `make reference` generates this page from the settings that validate it.
An editor that reads `workflow/schemas/study.schema.json` completes and checks the same keys.
"""
_TYPES = {"string": "text", "integer": "whole number", "number": "number", "boolean": "true or false"}


def schema() -> str:
    whole = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Study.model_json_schema()}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def reference() -> str:
    root = Study.model_json_schema()
    return INTRODUCTION + "".join(_sections(root, "", root["$defs"], {}))


def _sections(section: Schema, key: str, known: Schema, shown: dict[str, str]) -> Iterator[str]:
    """A table for the section, then one for each section beneath it that has not had one."""
    method = section["properties"].get("method")
    title = f"`{key}`" + (f" with `method:` {_kind(method)}" if method else "") if key else "Top level"
    shown[section["title"]] = key
    yield f"\n## {title}\n\n{_one_line(section)}\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n"
    beneath = []
    for name, field in section["properties"].items():
        inner = [(known[ref], f"{key}.{name}{suffix}".lstrip(".")) for ref, suffix in _references(field)]
        seen = [f" Its keys are those of `{shown[s['title']]}`." for s, _ in inner if s["title"] in shown]
        default = field.get("default")
        stated = "" if default in (None, [], {}) else f"`{json.dumps(default).strip(chr(34))}`"
        stated = "required" if name in section.get("required", ()) else stated
        if name != "method":
            meaning = (_one_line(field) or _one_line(inner[0][0])) + "".join(seen[:1])
            yield f"| `{name}` | {_kind(field)} | {stated} | {meaning} |\n"
        for child, path in inner:
            if child["title"] not in shown:
                shown[child["title"]] = path
                beneath.append((child, path))
    for child, path in beneath:
        yield from _sections(child, path, known, shown)


def _references(field: Schema, suffix: str = "") -> Iterator[tuple[str, str]]:
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2], suffix
    for option in field.get("anyOf", []) + field.get("oneOf", []):
        yield from _references(option, suffix)
    for part, mark in (("additionalProperties", ".<name>"), ("items", "[]")):
        if isinstance(field.get(part), dict):
            yield from _references(field[part], suffix + mark)


def _kind(field: Schema) -> str:
    if options := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(dict.fromkeys(_kind(option) for option in options if option.get("type") != "null"))
    if "const" in field or "enum" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    if "$ref" in field:
        return "section"
    if field["type"] == "object":
        return f"name: {_kind(field['additionalProperties'])}"
    if field["type"] == "array":
        return "list"
    return "date" if field.get("format") == "date" else _TYPES.get(str(field["type"]), "text")


def _one_line(part: Schema) -> str:
    return " ".join(part.get("description", "").split())


if __name__ == "__main__":
    for target, content in zip(sys.argv[1:], (schema(), reference()), strict=True):
        Path(target).write_text(content, encoding="utf-8")
