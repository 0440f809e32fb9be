"""A whole five-stage charge of the full-size pack, gate by gate, against the averaged one."""

import os

import chargebench
from analysis.result import Result

METRICS = ("charge_time", *(f"stage_time_{n}" for n in range(1, 6)), "charge_ah", "heat", "efficiency")


def timed(level: str, rounds: int) -> tuple[Result, float]:
    """A run, and its mean CPU time in this process and in ngspice."""
    start = sum(os.times()[:4])
    results = [chargebench.run("five-stage-charger", level=level) for _ in range(rounds)]
    return results[0], (sum(os.times()[:4]) - start) / rounds


def main(rounds: int = 10) -> None:
    timed("averaged", 1)  # The first run also pays for the imports.
    (switching, slow), (averaged, quick) = timed("switching", rounds), timed("averaged", rounds)
    print(f"{'':20}{'switching':>12}{'averaged':>12}{'difference':>12}")
    for name in METRICS:
        label = f"{name} ({unit})" if (unit := switching.units[name]) else name
        apart = averaged[name] / switching[name] - 1
        print(f"{label:20}{switching[name]:12.6g}{averaged[name]:12.6g}{apart:+12.4%}")
    print(f"{'CPU time (s)':20}{slow:12.3f}{quick:12.3f}{slow / quick:6.1f} times")


if __name__ == "__main__":
    main()
