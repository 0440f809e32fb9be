"""Derive again the values that the papers leave out."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json
from chargebench.cli.terminal import present

EXAMPLE = "chargebench calibrate pll-charger"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("circuits", nargs="*", metavar="CIRCUIT", help="the circuits (default: all)")
    add_json(parser)


def execute(arguments: Namespace) -> int:
    calibrated = chargebench.calibrate(*arguments.circuits)
    present(calibrated, arguments.json)
    return int(not calibrated.passed)
