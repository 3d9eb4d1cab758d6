"""Archive the results that this run has just brought up to date. The run holds their lock."""

import sys

from claimflow.archive.write import archive_study
from claimflow.errors import ClaimflowError
from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.hashes import sha256
from claimflow.study.load import read_study


def main(study: str) -> None:
    file = read_study(study)
    folder = ResultsFolder.of(file.study.name)
    written = archive_study(file, folder, None, with_inputs=False, summary_only=False)
    print(f"Archive: {written}\nSHA-256: {sha256(written)}")


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except ClaimflowError as error:
        sys.exit(f"Error: {error}")
