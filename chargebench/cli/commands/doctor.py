"""Find and test ngspice, and say how to install it."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json
from chargebench.cli.terminal import present
from chargebench_core.errors import SimulationError

EXAMPLE = "chargebench doctor"


def add_arguments(parser: ArgumentParser) -> None:
    add_json(parser)


def execute(arguments: Namespace) -> int:
    health = chargebench.doctor()
    present(health, arguments.json)
    return 0 if health.passed else SimulationError.exit_status
