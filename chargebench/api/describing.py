"""`list`, `show` and `doctor`."""

from typing import Unpack

from analysis.description import Catalogue, Description, catalogue, describe
from analysis.health import Health, examine
from chargebench.api.targets import Options, TargetLike, load


def list() -> Catalogue:
    """The built-in circuits and cells."""
    return catalogue()


def show(target: TargetLike, **options: Unpack[Options]) -> Description:
    """A target's parameters, metrics, signals and assumptions."""
    return describe(load(target, **options))


def doctor() -> Health:
    """Find ngspice and test it. The result says how to install it where that is needed."""
    return examine()
