"""From a study file to typed settings, or to a message that says where it is wrong."""

import ast
import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from claimflow.errors import StudyError, suggest
from claimflow.study import references, yaml_text
from claimflow.study.references import Key, Problem
from claimflow.study.study import Study
from claimflow.study.tables import Source

MOST_PROBLEMS = 50


@dataclass(frozen=True)
class StudyFile:
    """A valid study, and the file that it came from."""

    study: Study
    folder: Path
    document: yaml_text.Document

    def sources(self) -> dict[Key, Source]:
        """Each table and lookup, by its key in the study."""
        found: dict[Key, Source] = {}
        for name, table in self.study.data.tables().items():
            found["data", name] = table
            found |= {("data", name, "lookups", i): lookup for i, lookup in enumerate(table.lookups)}
        return found

    def files(self, source: Source) -> list[Path]:
        """The files that a path stands for. A real name wins over a pattern."""
        path = self.folder / os.path.expanduser(source.path)  # noqa: PTH111 (Path's raises on `~$book.xlsx`)
        if path.is_file():
            return [path]
        matches = glob.glob(source.path, root_dir=self.folder)  # noqa: PTH207 (the pattern may be absolute)
        # Excel leaves a `~$` lock file beside an open workbook.
        paths = (self.folder / match for match in sorted(matches))
        return [path for path in paths if path.is_file() and not path.name.startswith("~$")]

    def error(self, problems: list[Problem]) -> StudyError:
        return _error(self.document, problems)


def read_study(path: str | os.PathLike[str]) -> StudyFile:
    return parse_study(content_of(path), str(path), Path(path).absolute().parent)


def content_of(path: str | os.PathLike[str]) -> bytes:
    if Path(path).is_dir():
        raise StudyError(f"{path}: this is a folder. Name the study file, as in {Path(path) / 'study.yaml'}.")
    try:
        with Path(path).open("rb") as file:
            return file.read(yaml_text.MAX_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{path}: the study file cannot be read: {error.strerror}.") from None


def parse_study(content: bytes, source: str, folder: Path) -> StudyFile:
    file, problems = diagnose(content, source, folder)
    if problems:
        raise file.error(problems)
    return file


def diagnose(content: bytes, source: str, folder: Path) -> tuple[StudyFile, list[Problem]]:
    """The study with its misspellings mended, so that checks can go on, and all that was wrong with it."""
    document = yaml_text.parse(content, source)
    if not isinstance(document.values, dict):
        raise StudyError(f"{source}: a study file is a set of keys, with at least name and data.")
    mended: list[Problem] = []
    while True:
        try:
            study = Study.model_validate(document.values)
            return StudyFile(study, folder, document), mended + references.problems(study)
        except ValidationError as error:
            found = [_problem(item, document.values) for item in error.errors()]
        mended += found
        if len(mended) > MOST_PROBLEMS or not sum(_mend(document, *problem) for problem in found):
            raise _error(document, mended)


def _mend(document: yaml_text.Document, key: Key, message: str) -> bool:
    """Takes the suggested spelling, or drops an unknown key."""
    section = document.values
    for part in key[:-1]:
        section = section[part]
    meant = re.search(r"Did you mean '(.*)'\?$", message)
    if message.startswith("unknown key") and key[-1] in section:
        value = section.pop(key[-1])
        if meant and meant[1] not in section:
            section[meant[1]] = value
            renamed = {k: line for k, line in document.lines.items() if k[: len(key)] == key}
            document.lines |= {(*key[:-1], meant[1], *k[len(key) :]): line for k, line in renamed.items()}
        return True
    if meant and key and isinstance(section[key[-1]], str) and section[key[-1]] != meant[1]:
        section[key[-1]] = meant[1]
        return True
    return False


def load_study(path: str | os.PathLike[str]) -> Study:
    """The settings in a study file, with defaults filled in. Raises `StudyError` if it is wrong."""
    return read_study(path).study


def settings_from(kind: Any, values: Any, source: str = "settings") -> Any:
    """One section of a study from plain values, with the study file's own messages."""
    document = yaml_text.Document(source, values)
    try:
        return TypeAdapter(kind).validate_python(document.values)
    except ValidationError as error:
        raise _error(document, [_problem(item, document.values) for item in error.errors()]) from None


def _error(document: yaml_text.Document, problems: list[Problem]) -> StudyError:
    messages = []
    for key, message in problems:
        nearest = (key[:length] for length in range(len(key), 0, -1))
        line = next((document.lines[part] for part in nearest if part in document.lines), None)
        where = f"{document.source}, line {line}" if line else document.source
        dotted = ".".join(part for part in key if isinstance(part, str))
        messages.append(f"{where}: {dotted}: {message}" if dotted else f"{where}: {message}")
    return StudyError("\n".join(dict.fromkeys(messages)))


def _problem(error: ErrorDetails, values: Any) -> Problem:
    key, context, given = _typed_key(error["loc"], values), error.get("ctx", {}), error["input"]
    match error["type"]:
        case "unknown_key":
            return (*key, context["key"]), error["msg"]
        case "missing" if error["loc"][-1] == "cumulative":
            return key, "say whether the amounts are cumulative: true or false. It is never guessed."
        case "missing" if isinstance(error["loc"][-1], str):
            return key, f"the key '{error['loc'][-1]}' is required."
        case "union_tag_not_found":
            keys = [str(name) for name in given] if isinstance(given, dict) else []
            misspelt = [name for name in keys if suggest(name, ["method"]).startswith("Did")]
            if misspelt:
                return (*key, misspelt[0]), "unknown key. Did you mean 'method'?"
            return key, "the key 'method' is required."
        case "union_tag_invalid":
            choices = ast.literal_eval(f"[{context['expected_tags']}]")
            return (*key, "method"), f"unknown method '{context['tag']}'. {suggest(context['tag'], choices)}"
        case "literal_error":
            choices = ast.literal_eval(f"[{context['expected'].replace(' or ', ', ')}]")
            return key, f"'{given}' is not a choice. {suggest(str(given), choices)}"
        case "value_error":
            return key, str(context["error"])
        case "model_type" | "dict_type" | "model_attributes_type":
            return key, "expected keys with values here, such as {key: value}."
        case "string_type" if given is None:
            return key, "this is empty. To mean the text null or ~, put it in quotes."
    found = f" It is '{given}'." if isinstance(given, str) else ""
    return key, f"{error['msg'].replace('Input', 'the value', 1)}.{found}"


def _typed_key(location: Key, values: Any) -> Key:
    """The parts of pydantic's location that the user typed; it adds the method and other marks."""
    key: list[str | int] = []
    for part in location:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, dict) and part in values and part != values.get("method")):
            key.append(part)
            values = values[part]
    return tuple(key)
