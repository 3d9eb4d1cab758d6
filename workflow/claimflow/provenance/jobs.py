"""The jobs of a study: what each may see of the settings, the raw files and the other jobs' results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from claimflow.data import builtin
from claimflow.methods import module_of
from claimflow.study.load import StudyFile
from claimflow.study.pricing import ModelSettings
from claimflow.study.reserving import ReserveSettings
from claimflow.study.resolve import plain
from claimflow.study.seeds import derive_seed
from claimflow.study.study import Study
from claimflow.study.tables import RECORDS, Source

FROM_FILE = "file"


@dataclass(frozen=True)
class Job:
    id: str
    """The rule, then a slash and the name if the rule has several jobs."""
    title: str
    settings: Mapping[str, Any]
    """All that the job sees of the study."""
    needs: tuple[str, ...] = ()
    raw: Mapping[str, list[Path]] = field(default_factory=dict)
    methods: tuple[str, ...] = ()
    """Modules that it runs without importing them by name."""
    notebook: str | None = None

    @property
    def rule(self) -> str:
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]


def _seed(study: Study, name: str) -> int:
    return derive_seed(study.seed, name)


def _maker(source: Source) -> str | None:
    """The job that writes a built-in file."""
    if source.builtin is None:
        return None
    return "simulate_insurer" if source.builtin in builtin.MOTOR else "extract_schedule_p"


def _reading(file: StudyFile, id: str, title: str, names: tuple[str, ...], settings: dict[str, Any]) -> Job:
    sources = {key: source for key, source in file.sources().items() if key[1] in names}
    data = {name: plain(table) for name, table in file.study.data.tables().items() if name in names}
    for table in data.values():
        # A file is known by its content, so that a renamed copy changes nothing.
        for source in (table, *table["lookups"]):
            source["path"] = source["path"] if source["path"].startswith("builtin:") else ""
    raw = {
        ".".join(map(str, key[1:])): file.files(source)
        for key, source in sources.items()
        if not source.builtin
    }
    needs = tuple(maker for source in sources.values() if (maker := _maker(source)))
    return Job(id, title, {"data": data, **settings}, needs, raw)


def data_jobs(file: StudyFile) -> Iterator[Job]:
    study, data = file.study, file.study.data
    makers = {_maker(source) for source in file.sources().values()}
    if "simulate_insurer" in makers:
        yield Job(
            "simulate_insurer",
            "simulated insurer",
            {"simulation": study.simulation, "seed": _seed(study, "simulation")},
        )
    if "extract_schedule_p" in makers:
        yield Job("extract_schedule_p", "Schedule P extract", {})
    cleaned = []
    if data.policies or data.claims:
        cleaned.append("clean_records")
        settings: dict[str, Any] = {"cleaning": study.cleaning, "valuation_date": study.valuation_date}
        yield _reading(file, "clean_records", "cleaning", RECORDS, settings)
        columns = {name: table.columns.named() for name, table in data.tables().items() if name in RECORDS}
        yield Job(
            "explore_data",
            "exploratory exhibits",
            {"columns": columns, "factors": study.factors},
            ("clean_records",),
        )
    if data.triangles:
        cleaned.append("clean_triangles")
        settings = {
            "cleaning": {"max_quarantine_share": study.cleaning.max_quarantine_share},
            "periods": data.triangles.periods or study.periods,
            "valuation_date": data.triangles.valuation_date or study.valuation_date,
        }
        yield _reading(file, "clean_triangles", "cleaning of triangles", ("triangles",), settings)
    yield Job(
        "reconcile_data",
        "reconciliation",
        {"parts": [id.removeprefix("clean_") for id in cleaned]},
        tuple(cleaned),
    )


def pricing_jobs(study: Study) -> Iterator[Job]:
    def code(*models: ModelSettings) -> tuple[str, ...]:
        return tuple(module_of("models", model.method) for model in models)

    data = ("clean_records", "split_policies", *(["adjust_costs"] if study.costs else []))
    if study.costs:
        developed = [study.costs.develop_with] if study.costs.develop_with else []
        periods = study.periods_of(study.reserves[developed[0]]) if developed else None
        adjusting = {
            "costs": study.costs,
            "large_loss_cap": study.cleaning.large_loss_cap,
            "periods": periods,
        }
        yield Job(
            "adjust_costs",
            "cost adjustments",
            adjusting,
            ("clean_records", *(f"estimate_reserve/{name}" for name in developed)),
        )
    if study.models:
        seed = _seed(study, "split") if study.split and study.split.method == "random" else None
        yield Job("split_policies", "split", {"split": study.split, "seed": seed}, ("clean_records",))
    for name, model in study.models.items():
        territories = {term: study.clusters[term].location for term in model.terms if term in study.clusters}
        settings = {
            "model": model,
            "factors": {term: study.factors[term] for term in model.terms if term in study.factors},
            "clusters": territories,
            "seed": _seed(study, f"models.{name}"),
        }
        # Adjusted costs change no count of claims.
        own = data if model.target == "severity" else data[:2]
        needs = (*own, *(f"learn_cluster/{term}" for term in territories))
        yield Job(f"fit_model/{name}", f"model {name}", settings, needs, methods=code(model))
        yield Job(
            f"validate_model/{name}",
            f"validation of {name}",
            {},
            (*own, f"fit_model/{name}"),
            methods=code(model),
        )
    for name, cluster in study.clusters.items():
        yield Job(
            f"learn_cluster/{name}",
            f"cluster {name}",
            {"cluster": cluster, "seed": _seed(study, f"clusters.{name}")},
            (*data[:2], f"fit_model/{cluster.residuals_of}"),
            methods=(module_of("clusters", cluster.method), *code(study.models[cluster.residuals_of])),
        )
    for name, plan in study.plans.items():
        yield Job(
            f"build_plan/{name}",
            f"plan {name}",
            {
                "plan": plan,
                "costs": study.costs,
                "simulated": provenance(study).get("records") == "simulated",
                "seed": _seed(study, f"plans.{name}"),
            },
            (*data, f"fit_model/{plan.frequency}", f"fit_model/{plan.severity}"),
            methods=code(study.models[plan.frequency], study.models[plan.severity]),
        )


def cut_of(study: Study, reserve: ReserveSettings) -> str:
    """The folder under `triangles/` that a reserve reads."""
    if study.source_of(reserve) == "triangles":
        return FROM_FILE
    periods = study.periods_of(reserve)
    year_end = f"-ending-{periods.year_end}" if periods.year_end != 12 else ""
    net = "".join(f"-{key}-{value:.15g}" for key, value in plain(reserve.net_of or {}).items())
    return f"{periods.basis}-{periods.origin}-by-{periods.development or periods.origin}{year_end}{net}"


def own_settings(reserve: ReserveSettings) -> ReserveSettings:
    """Without those that only choose its triangles, which the name of the cut stands for."""
    return reserve.model_copy(update={"periods": None, "source": None})


def cut_job(cut: str) -> str:
    return "clean_triangles" if cut == FROM_FILE else f"cut_triangles/{cut}"


def reserving_jobs(study: Study) -> Iterator[Job]:
    data, cuts = study.data, {}
    for name, reserve in study.reserves.items():
        cut, periods = cut_of(study, reserve), study.periods_of(reserve)
        if cut == FROM_FILE and data.triangles:
            periods = data.triangles.periods or periods
        elif data.transactions:
            periods = periods.model_copy(update={"development": periods.development or periods.origin})
            settings = {
                "periods": periods,
                "valuation_date": study.valuation_date,
                "complete_to": data.transactions.complete_to,
                "net_of": reserve.net_of if plain(reserve.net_of or {}) else None,
                "nil_claims": study.cleaning.nil_claims,
            }
            cuts[cut] = Job(cut_job(cut), f"triangles ({cut})", settings, ("clean_records",))
        yield Job(
            f"estimate_reserve/{name}",
            f"reserve {name}",
            {
                "reserve": own_settings(reserve),
                "triangles": cut,
                "periods": periods,
                "seed": _seed(study, f"reserves.{name}"),
            },
            (cut_job(cut),),
            methods=(module_of("reserves", reserve.method),),
        )
    yield from cuts.values()


def provenance(study: Study) -> dict[str, str]:
    """Which data is not the user's own, so that every page can say so."""
    kinds = {"simulate_insurer": "simulated", "extract_schedule_p": "schedule_p"}
    return {
        "triangles" if name == "triangles" else "records": kinds[maker]
        for name, table in study.data.tables().items()
        if (maker := _maker(table))
    }
