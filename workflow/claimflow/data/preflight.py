"""Whether the files and columns that a study names exist. It reads headers only, before any job starts."""

import re
from collections.abc import Iterator

from claimflow.data import builtin, names
from claimflow.data.layout import inspect
from claimflow.errors import DataError, suggest
from claimflow.study.load import StudyFile
from claimflow.study.pricing import ColumnSplit
from claimflow.study.references import Key, Problem
from claimflow.study.tables import Source, Table


def missing_files(file: StudyFile) -> list[Problem]:
    problems = []
    for key, source in file.sources().items():
        if source.builtin is not None:
            if source.builtin not in builtin.COLUMNS:
                hint = suggest(source.builtin, builtin.COLUMNS)
                problems.append(((*key, "path"), f"there is no built-in file '{source.builtin}'. {hint}"))
        elif not file.files(source):
            path = file.folder / source.path
            hint = suggest(path.name, [other.name for other in path.parent.glob("*")])
            hint = hint if hint.startswith("Did") else "A path is relative to the study file."
            problems.append(((*key, "path"), f"there is no file '{source.path}'. {hint}"))
    return problems


def missing_columns(file: StudyFile) -> list[Problem]:
    problems: list[Problem] = []
    for name, table in file.study.data.tables().items():
        if not all(
            source.builtin in builtin.COLUMNS or file.files(source) for source in (table, *table.lookups)
        ):
            continue
        try:
            problems += _table_problems(file, name, table)
        except DataError as error:
            problems.append((("data", name), str(error)))
    return problems


def _table_problems(file: StudyFile, name: str, table: Table) -> Iterator[Problem]:
    columns = _columns(file, table, table.expected_columns())
    for i, lookup in enumerate(table.lookups):
        added = _columns(file, lookup, lookup.key)
        for key in lookup.key:
            yield from _absent(("data", name, "lookups", i, "key"), key, columns, table)
            yield from _absent(("data", name, "lookups", i, "key"), key, added, lookup)
        columns += [column for column in added if column not in columns]
    roles = table.columns.named()
    for role, named in roles.items():
        for column in named:
            yield from _absent(("data", name, "columns", role), column, columns, table)
    for column, limits in table.expect.items():
        for each in (column, limits.min, limits.max):
            if each is not None and not re.fullmatch(r"[-+\d.eE]+", each):
                yield from _absent(("data", name, "expect", column), each, columns, table)
    if name != "policies":
        return
    study = file.study
    used: dict[Key, str] = {
        ("factors", name, "column"): factor.column for name, factor in study.factors.items()
    }
    for name, cluster in study.clusters.items():
        used |= {("clusters", name, *key): column for key, column in cluster.columns().items()}
    if isinstance(study.split, ColumnSplit):
        used["split", "column"] = study.split.column
    ids = [names.folded(key[0]) for key in [roles.get("policy_id", [])] if len(key) == 1]
    derived = {*roles, *(["period"] if "start_date" in roles else [])}
    for where, column in used.items():
        if names.folded(column) in ids:
            yield where, f"'{column}' is the policy_id, and an id is no rating factor."
        elif column not in derived:
            yield from _absent(where, column, columns, table)


def _columns(file: StudyFile, source: Source, expected: list[str]) -> list[str]:
    if source.builtin:
        return list(builtin.COLUMNS[source.builtin])
    return list(inspect(file.files(source)[0], source, expected).columns)


def _absent(key: Key, column: str, columns: list[str], source: Source) -> Iterator[Problem]:
    if names.find(column, columns) is None:
        yield key, f"{source.path} has no column '{column}'. {suggest(column, columns)}"
