"""Everything that would stop a study, found by reading and cleaning its data, and fitting nothing."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from claimflow.cluster.locations import by_location
from claimflow.data import builtin, preflight, store
from claimflow.data.clean import Cleaned, clean_records
from claimflow.data.factors import Term
from claimflow.data.portfolio import Portfolio
from claimflow.data.read import read_table
from claimflow.data.records import Records
from claimflow.data.split import holdout_rows
from claimflow.data.triangle_file import clean_triangles
from claimflow.errors import ClaimflowError
from claimflow.notes import counted
from claimflow.pricing.costs import adjust_costs
from claimflow.pricing.fitting import training_sample
from claimflow.reserving.cut import cut_triangles
from claimflow.study import references
from claimflow.study.load import StudyFile, content_of, diagnose
from claimflow.study.seeds import derive_seed
from claimflow.study.study import Study
from claimflow.study.tables import RECORDS
from claimflow.validate.outcomes import chosen_triangles


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    unchecked: bool = False
    """Whether a problem kept later checks from running."""

    def attempt(self, about: str, step: Callable[..., Any], *arguments: Any) -> Any:
        """The step's result, or None after noting why it failed."""
        try:
            return step(*arguments)
        except ClaimflowError as error:
            # An indented line goes on with the one before it.
            for fault in re.split(r"\n(?! )", str(error)):
                if not any(known.endswith(fault) for known in self.problems):
                    self.problems.append(f"{about}: {fault}" if about else fault)
            return None

    def cleaned(self, cleaned: Cleaned | None) -> None:
        if cleaned is None:
            self.unchecked = True
            return
        self.warnings += [note.message for note in cleaned.notes if note.level != "info"]
        self.read += [
            f"{row.table}: {counted(row.rows, 'row')} ({row.format})" for row in cleaned.sources.itertuples()
        ]


def check(path: Path) -> Findings:
    found = Findings()
    diagnosed = found.attempt("", diagnose, content_of(path), str(path), path.absolute().parent)
    if diagnosed is None:
        found.unchecked = True
        return found
    file, problems = diagnosed
    absent = preflight.missing_files(file) + preflight.missing_columns(file)
    found.problems += re.split(r"\n(?! )", str(file.error(problems + absent))) if problems or absent else []
    # A part that was only misspelt is mended, and can be checked further.
    faulty = {key[:2] for key, _ in references.problems(file.study) + absent}
    with tempfile.TemporaryDirectory() as scratch:
        files = _files(file, Path(scratch))
        for names, stage in ((RECORDS, _records), (("triangles",), _triangles)):
            tables = {name: table for name, table in file.study.data.tables().items() if name in names}
            if any(("data", name) in faulty for name in tables):
                found.unchecked = True
                for name in (name for name in tables if ("data", name) not in faulty):
                    found.attempt("", read_table, name, tables[name], files)
            elif tables:
                stage(found, _without(file.study, faulty), files, Path(scratch))
    return found


def _files(file: StudyFile, scratch: Path) -> dict[str, list[Path]]:
    sources = {".".join(map(str, key[1:])): source for key, source in file.sources().items()}
    wanted = {source.builtin for source in sources.values()}
    if wanted & set(builtin.MOTOR):
        from claimflow.data.simulate import simulate_insurer

        simulate_insurer(file.study.simulation.policy_terms, derive_seed(file.study.seed, "simulation")).save(
            scratch
        )
    if wanted & set(builtin.SCHEDULE_P):
        from claimflow.data.schedule_p import schedule_p

        store.write_csv(schedule_p(), scratch / "schedule_p.csv")
    return {
        key: [scratch / source.builtin] if source.builtin else file.files(source)
        for key, source in sources.items()
    }


def _without(study: Study, faulty: set[tuple]) -> Study:
    """The study without the parts that are already known to be wrong."""
    kept: dict[str, Any] = {
        section: {
            name: member for name, member in getattr(study, section).items() if (section, name) not in faulty
        }
        for section in ("factors", "clusters", "models", "reserves")
    }
    return study.model_copy(update=kept | {key[0]: None for key in faulty if key[0] in ("split", "costs")})


def _triangles(found: Findings, study: Study, files: dict[str, list[Path]], scratch: Path) -> None:
    if table := study.data.triangles:
        periods, valuation = table.periods or study.periods, table.valuation_date or study.valuation_date
        found.cleaned(
            cleaned := found.attempt("", clean_triangles, table, files, study.cleaning, periods, valuation)
        )
        for name, reserve in study.reserves.items():
            if cleaned and study.source_of(reserve) == "triangles":
                found.attempt(
                    f"reserves.{name}", chosen_triangles, cleaned.tables["triangles"], periods, reserve
                )


def _records(found: Findings, study: Study, files: dict[str, list[Path]], scratch: Path) -> None:
    found.cleaned(
        cleaned := found.attempt("", clean_records, study.data, files, study.cleaning, study.valuation_date)
    )
    if cleaned is None:
        return
    reserves = {
        name: each for name, each in study.reserves.items() if study.source_of(each) == "transactions"
    }
    if reserves or study.costs:
        cleaned.save(scratch, "records")
    for name, reserve in reserves.items():
        periods = study.periods_of(reserve)
        if cut := found.attempt(
            f"reserves.{name}", cut_triangles, Records.read(scratch), periods, study.valuation_date
        ):
            found.warnings += [note.message for note in cut.notes if note.level != "info"]
            found.attempt(f"reserves.{name}", chosen_triangles, cut.known, periods, reserve)
    if study.costs and study.costs.to:
        found.attempt("", adjust_costs, scratch, study.costs, None)
    if "policies" in cleaned.tables:
        _pricing(found, study, Portfolio(cleaned.tables["policies"], cleaned.tables.get("claims")))


def _pricing(found: Findings, study: Study, portfolio: Portfolio) -> None:
    def encode(name: str, training: pd.DataFrame, everything: pd.DataFrame) -> None:
        term = Term.learn(name, study.factors[name], training)
        (term.regressor if term.factor.numeric else term.codes)(everything)

    def explore(name: str) -> None:
        Term.learn(name, study.factors[name], exposed).in_bands(exposed)

    policies = portfolio.policies
    exposed = policies[policies["exposure"] > 0]
    for name in study.factors:
        found.attempt(f"factors.{name}", explore, name)
    for name, cluster in study.clusters.items():
        found.attempt(f"clusters.{name}", by_location, policies, cluster)
    held = found.attempt("", holdout_rows, policies, study.split, derive_seed(study.seed, "split"))
    portfolio = Portfolio(policies, portfolio.claims, None if held is None else pd.Series(held))
    tried = set()
    for name, model in study.models.items():
        if not (prepared := found.attempt(f"models.{name}", training_sample, portfolio, model)):
            continue
        rows = portfolio.of_cover(model.cover).policies
        for term in (
            term for term in model.terms if term in study.factors and (term, model.cover) not in tried
        ):
            tried.add((term, model.cover))
            found.attempt(f"factors.{term}", encode, term, prepared[0].policies, rows[rows["exposure"] > 0])
