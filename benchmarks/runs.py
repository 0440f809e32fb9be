"""Whole commands, start-up included, against the start of a Python that only imports numpy."""

import sys

from benchmarks.timing import peak_megabytes, side_by_side

SIXTEEN = ",".join(f"{3.6 + 0.03 * (7 * n % 16):.2f}" for n in range(16))
# Each command, with the seconds that it should stay under.
COMMANDS = (
    ("--help", 0.3),
    ("run pll-charger", 1),
    ("run flyback-equalizer", 2),
    ("run flyback-equalizer --level switching", 5),
    (f"run flyback-equalizer --set v_cells={SIXTEEN} --set turns_ratio=12", 30),
    ("run chopper-charger", 2),
    ("run chopper-charger --level switching", 5),
    ("run five-stage-charger", 2),
    ("run fuzzy-charger", 5),
    ("run cc-cv", 1),
)


def main() -> None:
    print(f"{'':64}{'time':>9}{'goal':>8}{'/ numpy':>9}{'memory':>9}")
    for line, goal in COMMANDS:
        command = [sys.executable, "-m", "chargebench", *line.split()]
        baseline = [sys.executable, "-c", "import numpy"]
        works = [lambda _, each=each: peak_megabytes(each) for each in (command, baseline)]
        ours, numpy = side_by_side(works, 3)
        shown = line.replace(SIXTEEN, "(16 cells)")
        print(f"{shown:64}{ours:7.2f} s{goal:6g} s{ours / numpy:9.1f}{peak_megabytes(command):6.0f} MB")


if __name__ == "__main__":
    main()
