"""A jupytext notebook, executed in this interpreter, as one HTML file that needs nothing else."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from markdown_it import MarkdownIt
from nbclient import NotebookClient

from claimflow.report.document import document
from claimflow.report.results import CONTEXT, Results


class _ThisInterpreter(KernelSpecManager):
    """Whatever kernels are registered on the machine, they may be another Python's."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*launch, "--HistoryManager.enabled=False"], language="python")


def render(source: Path, results: Results, page: Path, executed: Path, home: str = "") -> None:
    notebook = jupytext.read(source, fmt="py:percent")
    _execute(notebook, results)
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    nbformat.write(notebook, executed)
    body = "".join(map(_html, notebook.cells))
    page.write_text(
        document(body, results.settings["name"], results.settings["title"], home), encoding="utf-8"
    )


def _execute(notebook: Any, results: Results) -> None:
    # Sockets in a private folder, so that no port is opened. Their paths must be short.
    short = tempfile.gettempdir() if len(tempfile.gettempdir()) < 60 else "/tmp"
    with tempfile.TemporaryDirectory(dir=short) as folder:
        (context := Path(folder) / "context.json").write_text(results.context(), encoding="utf-8")
        manager = AsyncKernelManager(
            kernel_spec_manager=_ThisInterpreter(),
            transport="ipc",
            ip=f"{folder}/kernel",
            connection_file=f"{folder}/kernel.json",
        )
        client = NotebookClient(
            notebook, km=manager, record_timing=False, startup_timeout=300, shutdown_kernel="immediate"
        )
        # Neither the user's IPython start-up files nor their matplotlib style may change a page.
        private = {
            CONTEXT: str(context),
            "IPYTHONDIR": folder,
            "MATPLOTLIBRC": os.devnull,
            "MPLBACKEND": "svg",
        }
        client.execute(env=os.environ | private, cwd=folder, cleanup_kc=True)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            print(output.get("text", ""), end="")
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.output_type == "display_data"]


def _html(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return str(MarkdownIt().render(cell.source))
    return "".join(output.data["text/html"] for output in cell.outputs)
