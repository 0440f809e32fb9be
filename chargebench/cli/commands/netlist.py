"""Write a self-contained netlist, which plain `ngspice -b` runs."""

from argparse import ArgumentParser, Namespace

import chargebench
from chargebench.cli.options import add_json, add_target, target_options
from chargebench.cli.terminal import print_json
from chargebench_core.errors import InputError

EXAMPLE = (
    "chargebench netlist pll-charger --level switching -o pll.cir\nchargebench netlist --all -o netlists"
)


def add_arguments(parser: ArgumentParser) -> None:
    add_target(parser, optional=True)
    parser.add_argument("--all", action="store_true", help="every built-in circuit, at each of its levels")
    parser.add_argument("-o", "--output", metavar="PATH", help="a file, or with --all a folder")
    add_json(parser)


def execute(arguments: Namespace) -> int:
    options = target_options(arguments)
    data: dict[str, object]
    if arguments.all:
        if arguments.subject or any(options.values()) or not arguments.output:
            raise InputError("--all takes a folder and nothing else: chargebench netlist --all -o netlists")
        files = list(map(str, chargebench.all_netlists(arguments.output)))
        data, text = {"files": files}, "\n".join(files) + "\n"
    elif arguments.subject:
        deck = chargebench.netlist(arguments.subject, arguments.output, **options)
        data = {"netlist": deck, "files": [arguments.output] if arguments.output else []}
        text = "" if arguments.output else deck
    else:
        raise InputError("name a TARGET, or give --all -o FOLDER. `chargebench list` has the circuits.")
    if arguments.json:
        print_json(data)
    else:
        print(text, end="")
    return 0
