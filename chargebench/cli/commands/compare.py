"""Compare a cell or a charger with a log, or a switching signal with a scope capture."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.commands.log import add_reading, reading
from chargebench.cli.options import (
    TARGET_HELP,
    add_csv,
    add_json,
    add_plot,
    add_target_options,
    target_options,
)
from chargebench.cli.terminal import present, progress_bar

EXAMPLE = """chargebench compare my-cell.toml discharge.csv --plot replay.png
chargebench compare cc-cv charge.csv --cell my-cell.toml --set i_charge=0.5
chargebench compare buck.cir scope.csv --signal "v(sw)" --voltage CH2"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("subject", metavar="TARGET", help=f"a cell or a cell file; or {TARGET_HELP}")
    parser.add_argument("log", metavar="LOG", help="a measured log or a scope capture")
    parser.add_argument("--signal", metavar="NAME", help="the simulated signal that was measured")
    add_target_options(parser)
    add_csv(parser, "the measured and the simulated values")
    add_plot(parser, "both, and their difference")
    add_json(parser)
    add_reading(parser)


def execute(arguments: Namespace) -> int:
    with progress_bar("simulating") as progress:
        result = chargebench.compare(
            arguments.subject,
            arguments.log,
            signal=arguments.signal,
            csv=arguments.csv,
            plot=arguments.plot,
            progress=progress,
            **target_options(arguments),
            **reading(arguments),
        )
    present(result, arguments.json)
    return 0
