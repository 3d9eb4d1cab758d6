"""Where each method's code is. It is imported on use, and its source is part of its jobs' fingerprints."""

from importlib import import_module
from typing import Any

METHODS = {
    "models": {
        "glm": "claimflow.pricing.glm:Glm",
    },
    "clusters": {
        "hybrid": "claimflow.cluster.hybrid:hybrid_territories",
    },
    "reserves": {
        "chain_ladder": "claimflow.reserving.chain_ladder:chain_ladder",
        "mack": "claimflow.reserving.mack:mack",
        "bornhuetter_ferguson": "claimflow.reserving.bornhuetter_ferguson:bornhuetter_ferguson",
        "csr": "claimflow.reserving.bayesian:bayesian",
        "ccl": "claimflow.reserving.bayesian:bayesian",
    },
}


def module_of(section: str, method: str) -> str:
    return METHODS[section][method].partition(":")[0]


def implementation(section: str, method: str) -> Any:
    module, _, name = METHODS[section][method].partition(":")
    return getattr(import_module(module), name)
