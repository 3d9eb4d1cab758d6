"""Write the simulated insurer's raw extracts, and the truth behind them."""

from claimflow.data.simulate import simulate_insurer
from claimflow.provenance.task import Task, run


def main(task: Task) -> None:
    insurer = simulate_insurer(task.settings["simulation"]["policy_terms"], task.settings["seed"])
    insurer.save(task.output("raw"))


if __name__ == "__main__":
    run(main)
