"""List the built-in circuits and cells."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json
from chargebench.cli.terminal import present

EXAMPLE = "chargebench list"


def add_arguments(parser: ArgumentParser) -> None:
    add_json(parser)


def execute(arguments: Namespace) -> int:
    present(chargebench.list(), arguments.json)
    return 0
