"""The `claimflow` command. Each command imports what it needs, so that the others start quickly."""

from pathlib import Path
from typing import Annotated

import typer

from claimflow.errors import ClaimflowError

app = typer.Typer(
    help="Reproducible pricing and reserving, from raw files and one study file.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
StudyPath = Annotated[Path, typer.Argument(help="The study file.", show_default=False)]


@app.callback()
def _commands() -> None:
    pass


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(context: typer.Context, study: StudyPath) -> None:
    """Build results under ./results/<name>/. Targets and Snakemake's flags may follow the study."""
    from claimflow.cli.run import run_study

    raise typer.Exit(0 if run_study(study, context.args) else 1)


def main() -> None:
    try:
        app()
    except ClaimflowError as error:
        from claimflow.cli.terminal import refuse

        refuse(error)
