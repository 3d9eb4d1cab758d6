"""Write the resolved study, and the manifest of everything built from it."""

from claimflow.provenance.manifest import write_manifest
from claimflow.provenance.task import Task, run


def main(task: Task) -> None:
    write_manifest(task.settings["study"], task.inputs, task.output())


if __name__ == "__main__":
    run(main)
