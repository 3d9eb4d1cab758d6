"""Checks that cross sections: names that must exist, roles that are needed, and cycles."""

from collections.abc import Iterator
from datetime import timedelta
from graphlib import CycleError, TopologicalSorter

from pydantic import ValidationError

from claimflow.errors import suggest
from claimflow.study.pricing import TimeSplit
from claimflow.study.reserving import ReserveSettings
from claimflow.study.study import Study
from claimflow.study.tables import Periods

Key = tuple[str | int, ...]
Problem = tuple[Key, str]


def problems(study: Study) -> list[Problem]:
    """Everything that is wrong between the sections, each with its key."""
    checks = (_tables, _policy_sections, _models, _clusters, _plans, _reserves, _treatments, _costs, _cycles)
    return [problem for check in checks for problem in check(study)]


def _tables(study: Study) -> Iterator[Problem]:
    data = study.data
    if not data.tables():
        yield ("data",), "name at least one of policies, claims, transactions and triangles."
    if data.transactions and not (data.claims and data.claims.columns.claim_id):
        yield ("data", "transactions"), "transactions need a claims table with a claim_id to join."
    if data.policies and data.claims:
        for name, columns in (("policies", data.policies.columns), ("claims", data.claims.columns)):
            if columns.policy_id is None:
                yield ("data", name, "columns"), "name policy_id, so that claims can join their policies."
        if data.policies.columns.cover and not data.claims.columns.cover:
            yield ("data", "claims", "columns"), "policies have a row per cover, so name the claim's cover."
    for role, one, other in (("policy_id", "policies", "claims"), ("claim_id", "claims", "transactions")):
        keys = [getattr(data.tables()[name].columns, role) for name in (one, other) if name in data.tables()]
        if len({len(key) for key in keys if key}) > 1:
            yield (
                ("data", other, "columns", role),
                f"it must have as many columns as in the {one}, in the same order.",
            )
    if study.cleaning.large_loss_cap and not study.has_claim_costs():
        yield ("cleaning", "large_loss_cap"), "no table has an amount to cap."


def _policy_sections(study: Study) -> Iterator[Problem]:
    if study.data.policies is None:
        for section in ("factors", "split", "clusters", "models"):
            if getattr(study, section):
                yield (section,), "this section needs data.policies."
    elif isinstance(study.split, TimeSplit):
        columns = study.data.policies.columns
        if study.split.holdout_from and not columns.start_date:
            yield ("split", "holdout_from"), "this needs the policies' start_date."
        if not (columns.period or columns.start_date):
            yield ("split",), "a time split needs the policies' period or start_date."
    if "intercept" in study.factors or "intercept" in study.clusters:
        yield ("factors", "intercept"), "'intercept' is the name of every model's constant; choose another."


def _models(study: Study) -> Iterator[Problem]:
    known = [*study.factors, *study.clusters]
    tables = (study.data.policies, study.data.claims)
    for name, model in study.models.items():
        for position, term in enumerate(model.terms):
            if term not in known:
                message = f"no factor or cluster is called '{term}'. {suggest(term, known)}"
                yield ("models", name, "terms", position), message
        if study.data.policies is None:
            continue
        if not study.has_claim_counts():
            yield ("models", name), "this needs data.claims, or claim_count in the policies' columns."
        elif model.target == "severity" and not study.has_claim_costs():
            yield ("models", name), "a severity model needs an amount column, or transactions."
        if model.cover is not None and not any(table and table.columns.cover for table in tables):
            yield ("models", name, "cover"), "neither policies nor claims have a cover column."


def _model_for(study: Study, key: Key, name: str, target: str) -> Iterator[Problem]:
    if name not in study.models:
        yield key, f"no model is called '{name}'. {suggest(name, study.models)}"
    elif study.models[name].target != target:
        yield key, f"'{name}' is a {study.models[name].target} model, and a {target} model is needed."


def _clusters(study: Study) -> Iterator[Problem]:
    for name, cluster in study.clusters.items():
        if name in study.factors:
            yield ("clusters", name), "a factor has this name too; rename one of them."
        if cluster.count > cluster.subclusters:
            yield ("clusters", name, "count"), "there cannot be more territories than subclusters."
        yield from _model_for(study, ("clusters", name, "residuals_of"), cluster.residuals_of, "frequency")


def _plans(study: Study) -> Iterator[Problem]:
    for name, plan in study.plans.items():
        wrong = [
            *_model_for(study, ("plans", name, "frequency"), plan.frequency, "frequency"),
            *_model_for(study, ("plans", name, "severity"), plan.severity, "severity"),
        ]
        yield from wrong
        if wrong:
            continue
        frequency, severity = study.models[plan.frequency], study.models[plan.severity]
        if frequency.counts != severity.counts:
            yield (
                ("plans", name, "frequency"),
                f"'{plan.frequency}' counts all reported claims, but '{plan.severity}' sees only those with "
                "an amount. Their product would balance overall and misprice segments. "
                "Use a frequency model with counts: with_amount.",
            )
        if frequency.cover != severity.cover:
            yield ("plans", name), f"'{plan.frequency}' and '{plan.severity}' are for different covers."


def _reserves(study: Study) -> Iterator[Problem]:
    data = study.data
    for name, reserve in study.reserves.items():
        key, source = ("reserves", name), study.source_of(reserve)
        if data.triangles and data.transactions and reserve.source is None:
            yield key, "the study has both triangles and transactions; say which with source."
        elif source == "triangles" and data.triangles:
            if reserve.measure not in data.triangles.measures():
                yield (*key, "measure"), f"data.triangles has no {reserve.measure}."
            if reserve.periods:
                yield (*key, "periods"), "a file of triangles is already cut; see data.triangles.periods."
            yield from _grains(key, reserve, data.triangles.periods or study.periods)
            if reserve.net_of:
                yield (*key, "net_of"), "this applies to transactions; a file of triangles is taken as it is."
        elif source == "transactions" and data.transactions:
            yield from _cut(study, key, reserve)
        else:
            yield key, f"this needs data.{reserve.source or 'triangles or data.transactions'}."


def _cut(study: Study, key: Key, reserve: ReserveSettings) -> Iterator[Problem]:
    roles = {
        role
        for name, table in study.data.tables().items()
        if name != "triangles"
        for role in table.columns.named()
    }
    if study.data.transactions and study.data.transactions.case_reserve_types:
        roles.add("case_reserve")
    try:
        basis = study.periods_of(reserve).basis
    except ValidationError:
        yield (*key, "periods"), "with the study's periods, development is longer than origin."
        return
    yield from _grains(key, reserve, study.periods_of(reserve))
    needed = {
        "accident": "loss_date",
        "report": "report_date",
        "underwriting": "start_date" if "start_date" in roles else "underwriting_date",
        "incurred": "case_reserve",
        "reported_count": "report_date",
        "closed_count": "close_date",
    }
    for word in (basis, reserve.measure):
        if word in needed and needed[word] not in roles:
            table = "transactions" if word == "incurred" else "claims"
            yield key, f"{word} triangles need {needed[word]} in data.{table}.columns."
    if basis == "underwriting" and "loss_date" not in roles:
        yield key, "underwriting triangles need loss_date in data.claims.columns."
    if reserve.net_of and reserve.measure.endswith("_count"):
        yield (*key, "net_of"), "reinsurance does not change a count of claims."


def _grains(key: Key, reserve: ReserveSettings, periods: Periods) -> Iterator[Problem]:
    if reserve.needs_equal_grains() and periods.origin_months != periods.development_months:
        yield (
            key,
            f"{reserve.method} needs origin and development periods of one length. Change periods, "
            "or use mack.",
        )


def _treatments(study: Study) -> Iterator[Problem]:
    data, cleaning = study.data, study.cleaning
    costed = data.transactions or data.claims
    for key, role, stated in (("recoveries", "recovery", "gross"), ("expenses", "expense", "exclude")):
        told_apart = costed and (getattr(costed.columns, role) or getattr(costed, f"{role}_types", None))
        if getattr(cleaning, key) == stated and not told_apart:
            yield ("cleaning", key), f"nothing tells them apart from other cost. Name the {role} column."
    if cleaning.negative_claims == "nil" and data.transactions:
        yield (
            ("cleaning", "negative_claims"),
            "with transactions, name the recoveries and use recoveries: gross.",
        )
    if (
        cleaning.nil_claims == "exclude" or cleaning.negative_claims == "nil"
    ) and not study.has_claim_costs():
        yield ("cleaning",), "nil and negative claims are told by their amounts, and no table has any."
    if (
        cleaning.nil_claims == "exclude"
        and data.transactions
        and data.claims
        and not data.claims.columns.close_date
    ):
        yield (
            ("cleaning", "nil_claims"),
            "a claim is nil only once it has closed. Name the claims' close_date.",
        )


def _costs(study: Study) -> Iterator[Problem]:
    if (costs := study.costs) is None:
        return
    if not (study.data.policies and study.has_claim_costs()):
        yield ("costs",), "this adjusts the costs that pricing uses, so it needs policies and claim amounts."
    if (name := costs.develop_with) is None:
        return
    key, reserve = ("costs", "develop_with"), study.reserves.get(name)
    if reserve is None:
        yield key, f"no reserve is called '{name}'. {suggest(name, study.reserves)}"
    elif study.source_of(reserve) != "transactions" or reserve.net_of or reserve.measure.endswith("_count"):
        yield key, f"'{name}' must project gross paid or incurred amounts from the transactions."
    elif not any(_cut(study, key, reserve)) and study.periods_of(reserve).basis == "underwriting":
        yield key, "an underwriting period's ultimate includes exposure not yet earned. Use basis: accident."
    if study.valuation_date is None or (study.valuation_date + timedelta(days=1)).day != 1:
        yield (
            key,
            "an ultimate is for whole periods, so this needs a valuation_date on the last day of a month.",
        )
    if costs.spread_over == "open" and study.data.claims and not study.data.claims.columns.close_date:
        yield key, "open claims are told by close_date. Name it, or use spread_over: all."


def _cycles(study: Study) -> Iterator[Problem]:
    needs: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for name, model in study.models.items():
        needs["models", name] = [("clusters", term) for term in model.terms if term in study.clusters]
    for name, cluster in study.clusters.items():
        needs["clusters", name] = [("models", cluster.residuals_of)]
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " needs ".join(f"{section[:-1]} '{name}'" for section, name in cycle)
        yield cycle[0], f"a cycle: {path}. Take the residuals from a model without the cluster as a term."
