"""The frame around a page: one HTML file that needs nothing else."""

import re
from html import escape
from pathlib import Path

SOURCES = {
    "simulated": "Data marked as simulated is from claimflow's own motor insurer, which does not exist.",
    "schedule_p": "Data marked as real is US Schedule P, in thousands of dollars, compiled for the Casualty "
    "Actuarial Society by Glenn Meyers and Peng Shi.",
}
# Even a fault in our escaping could then run no script and fetch nothing.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(body: str, name: str, title: str, home: str = "") -> str:
    sections: list[str] = []

    def anchor(heading: re.Match[str]) -> str:
        sections.append(f'<a href="#part-{len(sections)}">{heading[1].strip()}</a>')
        return f'<h2 id="part-{len(sections) - 1}">{heading[1]}'

    body = re.sub(r"<h2>([^<]*)", anchor, body)
    name, title = escape(name), escape(title)
    credits = " ".join(words for kind, words in SOURCES.items() if f'"badge {kind}"' in body)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<link rel="icon" href="data:,">
<title>{title}: {name}</title>
<style>{Path(__file__).with_name("style.css").read_text(encoding="utf-8")}</style></head>
<body><header><p>{f'<a href="{home}">{name}</a>' if home else name}</p>
<h1>{title}</h1><nav>{"".join(sections)}</nav></header>
<main>{body}</main>
<footer>Made by claimflow. {credits}</footer></body></html>
"""
