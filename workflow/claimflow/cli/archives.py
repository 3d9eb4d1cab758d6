"""Commands on archives."""

import subprocess
import sys
from pathlib import Path

from claimflow.archive.bundle import Bundle
from claimflow.archive.reproduce import lay_out
from claimflow.archive.verify import faults
from claimflow.archive.write import archive_study, unused
from claimflow.cli.terminal import say
from claimflow.errors import ClaimflowError
from claimflow.notes import counted
from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.hashes import sha256
from claimflow.provenance.manifest import STUDY
from claimflow.study.load import read_study


def archive(study: Path, output: Path | None, *, with_inputs: bool, summary_only: bool) -> None:
    if output and output.suffix != ".zip":
        raise ClaimflowError(f"{output}: --output is the archive itself, so its name must end in .zip.")
    file = read_study(study)
    folder = ResultsFolder.of(file.study.name)
    if not folder.root.is_dir():
        raise ClaimflowError(f"There is no {folder.root} here, so nothing to archive. Run the study first.")
    with folder.lock():
        written = archive_study(file, folder, output, with_inputs=with_inputs, summary_only=summary_only)
    say(f"Archive: {written}\nSHA-256: {sha256(written)}")


def verify(path: Path) -> bool:
    bundle = Bundle(path)
    if wrong := faults(bundle):
        say(
            "\n".join(
                [*(f"{fault}: {name}" for name, fault in wrong.items()), f"{path} is NOT as it was written."]
            )
        )
        return False
    say(f"{path} is intact: {counted(len(bundle.listed_files()), 'file')}, each as it was written.")
    if path.is_file():
        say(f"SHA-256: {sha256(path)}")
    return True


def diff(a: Path, b: Path, output: Path | None) -> None:
    from claimflow.archive.compare import compare
    from claimflow.archive.explain import as_page, as_text

    output = output or unused(Path("diff.html"))
    if output.suffix not in (".html", ".htm"):
        raise ClaimflowError(f"{output}: --output is a page, so its name must end in .html.")
    found = compare(Bundle(a), Bundle(b))
    say("\n".join(as_text(found)))
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(as_page(found), encoding="utf-8")
    except OSError as error:
        raise ClaimflowError(f"{output}: the page cannot be written: {error.strerror}.") from None
    say(f"\nPage: {output.absolute()}")


def reproduce(path: Path, output: Path | None, inputs: Path | None) -> bool:
    bundle = Bundle(path)
    target = output or unused(Path("reproduced") / path.resolve().stem.replace(".", "-"))
    name = lay_out(bundle, target, inputs)
    say(f"Rebuilding in {target}.")
    if subprocess.run([sys.executable, "-P", "-m", "claimflow", "run", STUDY], cwd=target).returncode:
        say(f"\nNot reproduced: the study did not finish in {target}.")
        return False
    root = target / ResultsFolder.of(name).root
    # The study itself differs in where its inputs are.
    old, new = (
        {k: v for k, v in each.manifest["results"].items() if k != STUDY} for each in (bundle, Bundle(root))
    )
    if old == new:
        say(f"\nReproduced: all {len(old):,} results are identical, byte for byte.")
        return True
    say("\nNot reproduced exactly. The differences:")
    diff(path, root, target / "diff.html")
    return False
