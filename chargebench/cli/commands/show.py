"""Show a target's parameters, metrics, signals and assumptions."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json, add_target, target_options
from chargebench.cli.terminal import present

EXAMPLE = "chargebench show pll-charger --set r_charge=4.7 --schematic pll.svg"


def add_arguments(parser: ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("--schematic", metavar="FILE", help="draw the circuit with its present values (.svg)")
    parser.add_argument(
        "--surface", metavar="FILE", help="draw the controller's output over its inputs (.png, .svg or .pdf)"
    )
    add_json(parser)


def execute(arguments: Namespace) -> int:
    description = chargebench.show(
        arguments.subject,
        schematic=arguments.schematic,
        surface=arguments.surface,
        **target_options(arguments),
    )
    present(description, arguments.json)
    return 0
