"""What a release has promised. Names may be added to these lists, and none may ever leave them."""

import inspect
import json
import re

import pytest
import typer

import claimflow
from claimflow.cli.main import app
from claimflow.study.reference import schema
from support import ROOT, command, portfolio_rows, write_study

PROMISED = ROOT / "tests/public_surface.txt"


def surface(results):
    for name in claimflow.__all__:
        found = getattr(claimflow, name)
        yield f"library {name}"
        if inspect.isfunction(found):
            yield from (f"library {name}({argument})" for argument in inspect.signature(found).parameters)
    yield from (
        f"library Triangle.from_rows({name})"
        for name in inspect.signature(claimflow.Triangle.from_rows).parameters
    )
    for name, each in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}"
            for parameter in each.params
            for flag in parameter.opts
            if flag.startswith("-")
        )
    yield from (
        f"target {name}"
        for name in [
            "all",
            *re.findall(r"^rule (\w+)", (ROOT / "workflow/rules/targets.smk").read_text(), re.M),
        ]
    )
    whole = json.loads(schema())
    yield from (f"key {key}" for key in keys(whole, whole["$defs"], ""))
    for path in results.rglob("*"):
        name = re.sub(
            r"^(models|plans|reserves|clusters|triangles)/[^/]+",
            r"\1/*",
            path.relative_to(results).as_posix(),
        )
        if path.is_file() and not re.match(r"\.work|logs|provenance|raw|clean/parts|.*\.nc", name):
            yield f"result {name}"
            if path.suffix == ".csv" and path.name != "quarantine.csv":
                yield from (
                    f"result {name}: {column}" for column in path.read_text().partition("\n")[0].split(",")
                )


def keys(part, known, at):
    """Every key of a study, and every word that one can take."""
    part = known[part["$ref"].rpartition("/")[2]] if "$ref" in part else part
    yield from (f"{at}: {word}" for word in part.get("enum", [part["const"]] if "const" in part else []))
    for option in part.get("anyOf", []) + part.get("oneOf", []):
        yield from keys(option, known, at)
    for inner in (part.get("additionalProperties"), part.get("items")):
        if isinstance(inner, dict):
            yield from keys(inner, known, f"{at}.*")
    for name, inner in part.get("properties", {}).items():
        yield (key := f"{at}.{name}".lstrip("."))
        yield from keys(inner, known, key)


def grouped(names):
    """A line for each file or section, to keep the list short."""
    lines = {}
    for name in sorted(set(names)):
        head, _, member = name.partition(": ")
        lines.setdefault(head, []).extend([member] * bool(member))
    return {head: set(members) for head, members in lines.items()}


@pytest.mark.xdist_group("demo")
def test_the_public_surface_is_the_promised_one(built):
    lines = (line.partition(": ") for line in PROMISED.read_text().splitlines())
    assert grouped(surface(built("demo"))) == {head: set(members.split()) for head, _, members in lines}


def test_the_readmes_study_and_the_manuals_code_work(tmp_path):
    study = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    names = {
        "policy_id": "Policy",
        "exposure": "Years",
        "claim_count": "Claims",
        "amount": "Cost",
        "age": "Age",
        "zone": "Region",
    }
    write_study(tmp_path, study, policies=portfolio_rows().rename(columns=names))
    assert "No problem was found" in command("check", "study.yaml", cwd=tmp_path)
    (tmp_path / "example.py").write_text(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.S)[1]
    )
    assert "146.0" in command(cwd=tmp_path, module="example")
