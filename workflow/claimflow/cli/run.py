"""`claimflow run`: Snakemake in this process, told only where the study is."""

import io
import logging
import sys
from contextlib import redirect_stderr
from pathlib import Path

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception

from claimflow.cli import bridge, terminal
from claimflow.provenance.workflow import ROOT, WORKFLOW


def run_study(study: Path, arguments: list[str]) -> bool:
    """`arguments` are targets and Snakemake's own flags."""
    ours = ["--snakefile", str(ROOT / "Snakefile"), "--no-hooks"]
    if not any(argument.startswith("--workflow-profile") for argument in arguments):
        ours += ["--workflow-profile", str(WORKFLOW / "profiles" / "default")]
    try:
        with redirect_stderr(chatter := io.StringIO()):
            parser, options = parse_args([*ours, *_with_our_profiles(arguments)])
    except SystemExit:
        sys.stderr.write(chatter.getvalue().rpartition("\nsnakemake: ")[2].rpartition("\nclaimflow: ")[2])
        raise
    # As a URI, because Snakemake reads the value as YAML.
    options.config = [*(options.config or []), f"study={study.absolute().as_uri()}"]
    progress = terminal.Progress(bridge.opened)
    if not (options.dryrun or options.verbose or options.list_rules or options.list_target_rules):
        logging.getLogger("snakemake.logging").addFilter(progress)
    try:
        succeeded = bool(args_to_api(options, parser))
    except Exception as error:
        print_exception(error)
        return False
    only_asked = any(
        getattr(options, name)
        for name in ("dryrun", "dag", "rulegraph", "filegraph", "summary", "list_rules", "list_target_rules")
    )
    if bridge.opened and not only_asked and (succeeded or progress.failed):
        run = bridge.opened[-1]
        if succeeded and not progress.done:
            terminal.say("Nothing to do: the results are up to date.")
        terminal.ending(run.folder, run.jobs, progress.failed)
    return succeeded


def _with_our_profiles(arguments: list[str]) -> list[str]:
    """`--profile slurm` is ours, unless there is a folder of that name here."""
    arguments = [part for a in arguments for part in (a.split("=", 1) if a.startswith("--profile=") else [a])]
    return [
        str(ours)
        if before == "--profile" and not Path(a).exists() and (ours := WORKFLOW / "profiles" / a).is_dir()
        else a
        for before, a in zip(["", *arguments], arguments, strict=False)
    ]
