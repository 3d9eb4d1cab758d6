"""Execute one stage's notebook into a page."""

from claimflow.provenance.task import Task, run
from claimflow.provenance.workflow import notebook_of
from claimflow.report.render import render
from claimflow.report.results import Results


def main(task: Task) -> None:
    results, folder = Results(task.folder.root, task.settings, task.readable()), task.output("reports")
    render(
        notebook_of(task.name),
        results,
        folder / f"{task.name}.html",
        folder / f"{task.name}.ipynb",
        "../index.html",
    )


if __name__ == "__main__":
    run(main)
