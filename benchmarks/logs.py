"""What the whole command takes to read a million and ten million rows, and to fit a day's log."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import peak_megabytes

DAY = 86_400


def write_log(path: str, rows: int, kind: str) -> None:
    """A 2 Ah cell with one RC pair, a row a second, with noise. A `drive` has a new current in every row."""
    import numpy as np
    import polars as pl
    from scipy.signal import lfilter

    random, seconds = np.random.default_rng(1), np.arange(rows)
    current = np.array([1.0, 0, -1, 0])[seconds // 7200 % 4]
    if kind == "drive":
        current = current + lfilter([0.3], [1, -0.8], random.normal(0, 1, rows))
    pair = lfilter([0.03 / 60], [1, 1 / 60 - 1], current)
    rest = np.interp(np.cumsum(current) / 7200, (-1, 0, 0.1, 0.5, 1, 2), (2, 3, 3.6, 3.8, 4.2, 5))
    columns = {
        "Test Time (s)": seconds,
        "Voltage (V)": rest + 0.05 * current + pair + random.normal(0, 1e-3, rows),
        "Current (A)": current + random.normal(0, 1e-3, rows),
    }
    frame = pl.DataFrame(columns)
    if kind == "wide":
        frame = frame.with_columns(pl.col("Voltage (V)").alias(f"Aux {n}") for n in range(12))
    if kind == "dates":
        dates = pl.from_epoch(pl.nth(0) + 1_700_000_000).dt.strftime("%d.%m.%Y %H:%M:%S")
        frame = frame.select(
            dates.alias("Date"), pl.nth(1, 2).round(4).cast(pl.String).str.replace(r"\.", ",")
        )
    frame.write_csv(path, float_precision=4, separator=";" if kind == "dates" else ",")


def measure(command: str, rows: int, kind: str) -> tuple[float, float, float]:
    """Seconds on the clock, CPU seconds with those of ngspice, and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "log.csv"))
        # A child's peak starts from its parent's, so the log is made in a process of its own.
        making = f"from benchmarks.logs import write_log; write_log({path!r}, {rows}, {kind!r})"
        subprocess.run([sys.executable, "-c", making], check=True)
        start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        peak = peak_megabytes([sys.executable, "-m", "chargebench", command, path, "--json"])
        return time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used, peak


def main() -> None:
    cases = {
        "log: a million rows": ("log", 10**6, "plain"),
        "log: ten million rows": ("log", 10**7, "plain"),
        "log: a million, 15 columns": ("log", 10**6, "wide"),
        "log: a million, dates and commas": ("log", 10**6, "dates"),
        "fit: a day of cycles": ("fit", DAY, "plain"),
        "fit: a day of driving": ("fit", DAY, "drive"),
    }
    print(f"{'':34}{'clock (s)':>10}{'CPU (s)':>10}{'peak (MB)':>11}{'CPU over the first':>20}")
    first = None
    for name, case in cases.items():
        clock, cpu, peak = measure(*case)
        first = first or cpu
        print(f"{name:34}{clock:10.1f}{cpu:10.1f}{peak:11.0f}{cpu / first:20.1f}", flush=True)


if __name__ == "__main__":
    main()
