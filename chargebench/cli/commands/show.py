"""Show a target's parameters, metrics, signals and assumptions."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json, add_target, target_options
from chargebench.cli.terminal import present

EXAMPLE = "chargebench show pll-charger"


def add_arguments(parser: ArgumentParser) -> None:
    add_target(parser)
    add_json(parser)


def execute(arguments: Namespace) -> int:
    present(chargebench.show(arguments.subject, **target_options(arguments)), arguments.json)
    return 0
