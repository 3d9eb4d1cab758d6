"""Every page in Chromium: no error, no broken link, no network request, and users' text stays text."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

from support import (
    command,
    long_form,
    portfolio_rows,
    result,
    square,
    table_of,
    unavailable,
    upper,
    write_study,
)

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = "<script>document.title = 'ran'</script> $x$"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        unavailable("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


def visit(browser, path):
    """Checks the page, and returns its text and the files that it links to."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 800}, offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert faults == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.scripts.length") == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    linked = set()
    for link in map(urlsplit, page.evaluate("[...document.links].map(link => link.href)")):
        linked.add(target := Path(unquote(link.path)))
        assert link.scheme == "file" and target.is_file()
        assert not link.fragment or f'id="{link.fragment}"' in target.read_text()
    text = page.inner_text("body")
    assert not re.search(r"\bnan\b|\bNaN\b|\bNone\b|\binf\b|dtype|href=", text), path
    page.close()
    return text, linked


STUDIES = [
    "demo",
    "raa",
    "commercial-auto",
    "textbook-motor",
    "french-motor",
    "belgian-territories",
    "claims-to-reserves",
]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in STUDIES]
)
def test_every_page_is_sound_and_is_reached_from_the_summary(browser, built, name):
    pages = set(built(name).glob("reports/*.html"))
    assert pages and pages <= visit(browser, built(name) / "index.html")[1]
    for page in pages:
        visit(browser, page)


@pytest.mark.slow
def test_markup_in_the_data_is_shown_as_text_and_a_failed_sampler_is_flagged_on_every_page(browser, tmp_path):
    policies = portfolio_rows().replace({"zone": {"b": MARKUP, "c": "=SUM(A1)"}})
    study = {
        "data": {
            "policies": table_of("policies", ["exposure", "claim_count", "amount"]),
            "triangles": table_of("cells", ["segment", "origin", "lag", "paid"], cumulative=True),
        },
        "factors": {"zone": {"column": "zone"}},
        "models": {
            name: {"method": "glm", "target": name, "terms": ["zone"]} for name in ("frequency", "severity")
        },
        "plans": {"plan": {"frequency": "frequency", "severity": "severity"}},
        "reserves": {"rushed": {"method": "csr", "measure": "paid", "draws": 10, "tune": 10}},
    }
    cells = long_form(upper(square(10))).assign(segment=MARKUP)
    printed = command("run", write_study(tmp_path, study, policies=policies, cells=cells), cwd=tmp_path)
    root = tmp_path / "results/test"
    texts = {page.stem: visit(browser, page)[0] for page in root.rglob("*.html")}
    assert all(MARKUP in texts[name] for name in ("index", "eda", "models", "plans", "reserves"))
    assert all("did not converge" in texts[name] for name in ("index", "reserves"))
    assert "rushed gives no sound reserve" in printed
    for file in ("by_origin", "totals", "portfolio"):
        assert set(result(root, f"reserves/rushed/{file}.csv")["status"]) == {"failed"}
