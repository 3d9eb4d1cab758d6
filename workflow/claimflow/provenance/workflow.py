"""Where the Snakefile, scripts and notebooks are."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
ROOT = PACKAGE.parents[1] if (PACKAGE.parent / "rules").is_dir() else PACKAGE / "bundled"
"""The folder of the Snakefile: a checkout, or the copy inside an installed package."""
WORKFLOW = ROOT / "workflow"
DEMO = ROOT / "config" / "config.yaml"


def script_of(rule: str) -> Path:
    return WORKFLOW / "scripts" / f"{rule}.py"


def notebook_of(name: str) -> Path:
    return WORKFLOW / "notebooks" / f"{name}.py"
