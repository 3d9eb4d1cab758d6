"""Time and memory, each beside a peer in the same run: `make benchmark [BENCHMARKS="cleaning no_op"]`.

The large inputs are made in a temporary folder, or kept in the one that CLAIMFLOW_BENCHMARK_DATA names.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("CLAIMFLOW_SHARED", ROOT.parent / "shared"))
BARE_ARROW = """
import sys, pyarrow.csv, pyarrow.parquet
for path in sys.argv[1:]:
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), "bare.parquet")
"""


def measure(folder: Path, *arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak of the memory in gigabytes that the command and all its children held at once."""
    import psutil

    started, peak = time.perf_counter(), 0
    line = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(line, cwd=folder, env=os.environ | environment, stdout=output, stderr=output)
        while process.poll() is None:
            try:
                peak = max(
                    peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
                )
            except psutil.Error:
                continue
            time.sleep(0.05)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read().decode())
    return time.perf_counter() - started, peak / 1e9


def from_nothing(folder: Path, study: Path, *targets: str, **environment: str) -> tuple[float, float]:
    shutil.rmtree(folder / "results", ignore_errors=True)
    return measure(folder, "-m", "claimflow", "run", study, *targets, **environment)


def made(data: Path, kind: str, size: int) -> Path:
    """The study file of a large input. Another process makes it, so that this one stays small."""
    if not (study := data / f"{kind}-{size}" / "study.yaml").exists():
        subprocess.run(
            [sys.executable, Path(__file__).with_name("inputs.py"), kind, str(size), SHARED, study],
            check=True,
        )
    return study


def demo(data: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as cache:
        cold = {"PYTENSOR_FLAGS": f"base_compiledir={cache}/pytensor", "NUMBA_CACHE_DIR": f"{cache}/numba"}
        seconds, memory = from_nothing(data, ROOT / "config/config.yaml", **cold)
    yield f"demo, with empty compile caches: {seconds:.0f} s, {memory:.2f} GB"


def no_op(data: Path) -> Iterator[str]:
    (data / "empty.smk").write_text("rule all:\n    input: []\n")
    commands = [
        ("-m", "claimflow", "run", ROOT / "config/config.yaml"),
        ("-m", "snakemake", "-c1", "-s", "empty.smk"),
    ]
    measure(data, *commands[0])
    ours, peer = map(
        statistics.median,
        zip(*([measure(data, *each)[0] for each in commands] for _ in range(5)), strict=True),
    )
    yield f"demo with nothing to do: {ours:.2f} s; empty Snakemake run: {peer:.2f} s; ratio {ours / peer:.2f}"


def cleaning(data: Path) -> Iterator[str]:
    study, times = made(data, "french", 10), []
    for _ in range(3):
        peer = measure(data, "-c", BARE_ARROW, *study.parent.glob("freMTPL2*"))[0]
        whole, memory = from_nothing(data, study, "clean_data")
        job = json.loads((data / "results/french-motor/logs/clean_records.timing.json").read_text())[
            "seconds"
        ]
        times.append((job, whole, peer))
    job, whole, peer = map(statistics.median, zip(*times, strict=True))
    yield f"French files × 10, bare pyarrow read and Parquet write: {peer:.1f} s"
    yield f"  the cleaning job: {job:.1f} s, ratio {job / peer:.2f}"
    yield f"  the whole clean_data command: {whole:.1f} s, ratio {whole / peer:.2f}, {memory:.2f} GB"


def pricing(data: Path) -> Iterator[str]:
    for size in (1, 5, 10):
        seconds, memory = from_nothing(data, made(data, "french", size))
        yield f"french-motor × {size}, raw files to reports: {seconds:.0f} s, {memory:.2f} GB"


def triangles(data: Path) -> Iterator[str]:
    study = made(data, "transactions", 20_000_000)
    peer = measure(data, "-c", BARE_ARROW, *study.parent.glob("*.csv"))
    seconds, memory = from_nothing(data, study, "reserves")
    yield f"20 million simulated transactions to triangles and reserves: {seconds:.0f} s, {memory:.2f} GB"
    yield f"  bare pyarrow read and Parquet write: {peer[0]:.0f} s, {peer[1]:.2f} GB"


BENCHMARKS: dict[str, Callable[[Path], Iterator[str]]] = {
    each.__name__: each for each in (demo, no_op, cleaning, pricing, triangles)
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or BENCHMARKS:
            for finding in BENCHMARKS[name](Path(os.environ.get("CLAIMFLOW_BENCHMARK_DATA", scratch))):
                print(finding, flush=True)
