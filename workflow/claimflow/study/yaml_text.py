"""YAML read as text, so that `no` and `01234` stay what was typed. The settings decide each type."""

from dataclasses import dataclass, field
from typing import Any

import yaml

from claimflow.errors import StudyError

MAX_BYTES = 2_000_000
MAX_VALUES = 500_000
MAX_DEPTH = 50
_NULLS = ("", "~", "null")


@dataclass
class Document:
    """The values of a YAML file, and the line on which each key stands."""

    source: str
    values: Any = None
    lines: dict[tuple[str | int, ...], int] = field(default_factory=dict)


def parse(content: bytes, source: str) -> Document:
    if len(content) > MAX_BYTES:
        raise StudyError(f"{source}: over {MAX_BYTES:,} bytes, which is too large for a study file.")
    document = Document(source)
    try:
        root = yaml.compose(content, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        where = f", line {mark.line + 1}" if mark else ""
        raise StudyError(
            f"{source}{where}: not valid YAML: {error.problem}. Check indents, brackets and quotes."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise StudyError(f"{source}: not a YAML text file. Save it as UTF-8.") from None
    document.values = None if root is None else _convert(root, (), document)
    return document


def _convert(node: yaml.Node, key: tuple[str | int, ...], document: Document) -> Any:
    document.lines.setdefault(key, node.start_mark.line + 1)
    if len(document.lines) > MAX_VALUES or len(key) > MAX_DEPTH:
        raise StudyError(f"{document.source}: its aliases expand too far for a study file.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*key, index), document) for index, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    for name, value in node.value:
        where = f"{document.source}, line {name.start_mark.line + 1}"
        if not isinstance(name, yaml.ScalarNode):
            raise StudyError(f"{where}: a key must be plain text.")
        if (
            getattr(node, "flow_style", False)
            and value.value == ""
            and value.end_mark.index == name.end_mark.index
        ):
            raise StudyError(
                f"{where}: '{name.value}' stands alone after a comma, which ends a value inside braces. "
                "Write numbers as 250000 or 1.5, and put text with a comma in quotes."
            )
        if name.value in mapping:
            first = document.lines[(*key, name.value)]
            raise StudyError(f"{where}: the key '{name.value}' is also on line {first}. Keep one of them.")
        document.lines[(*key, name.value)] = name.start_mark.line + 1
        mapping[name.value] = _convert(value, (*key, name.value), document)
    inherited = mapping.pop("<<", [])
    for parent in inherited if isinstance(inherited, list) else [inherited]:
        if not isinstance(parent, dict):
            raise StudyError(f"{document.source}, line {document.lines[(*key, '<<')]}: '<<' needs a mapping.")
        mapping = parent | mapping
    # A key with nothing after it is a key left out: a section may be commented away line by line.
    return {name: value for name, value in mapping.items() if value is not None}
