"""The `claimflow` command. Each command imports what it needs, so that the others start quickly."""

import io
import signal
import sys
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
Results = Annotated[Path, typer.Argument(help="An archive, or a study's results folder.", show_default=False)]


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write study.yaml.", show_default=False)],
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    files: Annotated[
        list[Path] | None, typer.Option("--from", metavar="FILE…", help="Your extracts.")
    ] = None,
) -> None:
    """Start a study: a draft for your own files, or else a copy of the demo."""
    from claimflow.cli import studies

    if more and not files:
        raise ClaimflowError(f"Put --from before the files: claimflow init {folder} --from {more[0]}")
    studies.init(folder, [*(files or []), *(more or [])])


@app.command()
def check(study: StudyPath) -> None:
    """List every problem in the study and its data, fitting nothing. Exits with 2 if there is one."""
    from claimflow.cli import studies

    raise typer.Exit(0 if studies.check(study) else 2)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(context: typer.Context, study: StudyPath) -> None:
    """Build results under ./results/<name>/. Targets and Snakemake's flags may follow the study.

    Targets: all, clean_data, eda, clusters, models, plans, reserves, reports, archive, or a result file.
    """
    from claimflow.cli.run import run_study

    raise typer.Exit(0 if run_study(study, context.args) else 1)


@app.command()
def status(study: StudyPath) -> None:
    """Say what is stale, and why. Nothing is changed."""
    from claimflow.cli import studies

    studies.status(study)


@app.command()
def archive(
    study: StudyPath,
    output: Annotated[
        Path | None, typer.Option(help="The zip to write. By default, a new one in ./archives/.")
    ] = None,
    with_inputs: Annotated[bool, typer.Option("--with-inputs", help="Add the raw files.")] = False,
    summary_only: Annotated[
        bool, typer.Option("--summary-only", help="Leave out every row-level table.")
    ] = False,
) -> None:
    """Write the current results, the study and the manifest to one zip."""
    from claimflow.cli import archives

    archives.archive(study, output, with_inputs=with_inputs, summary_only=summary_only)


@app.command()
def verify(archive: Results) -> None:
    """Name every file that was changed, added or removed. Exits with 1 if there is one."""
    from claimflow.cli import archives

    raise typer.Exit(0 if archives.verify(archive) else 1)


@app.command()
def diff(
    a: Results,
    b: Results,
    output: Annotated[
        Path | None, typer.Option(help="The page to write. By default, a new diff.html here.")
    ] = None,
) -> None:
    """Explain why the numbers moved from A to B."""
    from claimflow.cli import archives

    archives.diff(a, b, output)


@app.command()
def reproduce(
    archive: Results,
    output: Annotated[
        Path | None, typer.Option(help="The new folder. By default, one in ./reproduced/.")
    ] = None,
    inputs: Annotated[
        Path | None, typer.Option(help="Where the raw files are, if not in the archive.")
    ] = None,
) -> None:
    """Rebuild an archive in a fresh folder, and compare. Exits with 1 if a result differs."""
    from claimflow.cli import archives

    raise typer.Exit(0 if archives.reproduce(archive, output, inputs) else 1)


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `claimflow … | head` ends quietly
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack a letter of the user's
    try:
        app(prog_name="claimflow")
    except ClaimflowError as error:
        from claimflow.cli.terminal import refuse

        refuse(error)
