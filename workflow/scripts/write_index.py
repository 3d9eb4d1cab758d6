"""Execute the summary page, and write its findings for the terminal."""

from claimflow.provenance.task import Task, run
from claimflow.provenance.workflow import notebook_of
from claimflow.report.findings import write_findings
from claimflow.report.render import render
from claimflow.report.results import Results


def main(task: Task) -> None:
    results = Results(task.folder.root, task.settings, task.readable())
    render(
        notebook_of("index"), results, task.output() / "index.html", task.output("reports") / "index.ipynb"
    )
    write_findings(results, task.output() / "findings.json")


if __name__ == "__main__":
    run(main)
