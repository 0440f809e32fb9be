"""Properties of the reader over seeded, made-up files."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.logs.reader import read_log
from analysis.logs.steps import find_steps
from chargebench_core.errors import InputError

UNITS = (
    st.sampled_from([("s", 1), ("ms", 1e-3), ("min", 60), ("h", 3600)]),
    st.sampled_from([("V", 1), ("mV", 1e-3)]),
    st.sampled_from([("A", 1), ("mA", 1e-3), ("µA", 1e-6)]),
)
SAMPLE = b"Log 1\nDate,Time,Mode,U/V,I/mA\n" + b"".join(
    b'4.3.2024,10:%02d:00,"Charge",3.%d,500\n' % (n, 60 + n) for n in range(12)
)


@settings(max_examples=60)
@given(
    levels=st.lists(st.sampled_from([-2.0, -0.5, 0.0, 0.25, 1.0]), min_size=2, max_size=5, unique=True),
    units=st.tuples(*UNITS),
    style=st.sampled_from(["{} ({})", "{}[{}]", "{}/{}", "{}_{}", "{}\n{}"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    order=st.permutations(range(3)),
    sign=st.sampled_from([1, -1]),
    number=st.sampled_from(["{:.10g}", "{:.9E}", '"{:.10g}"', " {:+.10f}"]),
    title=st.sampled_from(["", "Cell 7, run 2\n\n", "# Voltage limit: 4.2 V\n# Current: 1 A\n"]),
)
def test_any_spelling_of_a_log_reads_to_the_same_values(
    levels, units, style, marks, order, sign, number, title
):
    current = np.repeat(levels, 6)
    time = 7.5 * np.arange(len(current))
    voltage = 3.7 + 0.05 * current + 0.001 * np.cumsum(current)
    names = [
        style.format(name, unit).split("\n")
        for name, (unit, _) in zip(("Time", "Voltage", "Current"), units, strict=True)
    ]
    values = [
        column / scale for column, (_, scale) in zip((time, voltage, sign * current), units, strict=True)
    ]
    cells = [
        [*name, *(number.format(v).replace(".", marks[1]) for v in column)]
        for name, column in zip(names, values, strict=True)
    ]
    lines = (marks[0].join(row) + "\n" for row in zip(*(cells[n] for n in order), strict=True))
    Path("log.csv").write_text(title + "".join(lines), encoding="utf-8")
    log = read_log("log.csv")
    assert np.array([log.time, log.voltage, log.current]) == pytest.approx(
        np.array([time, voltage, current]), abs=1e-5
    )
    net = log.metrics["charge_in_ah"] - log.metrics["charge_out_ah"]
    assert sum(step.charge_ah for step in find_steps(log)) == pytest.approx(net)


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(st.integers(0, len(SAMPLE)), st.integers(0, 40), st.text(',;:."\n\t 09e-é(', max_size=4)),
        max_size=5,
    )
)
def test_a_damaged_file_is_read_in_order_or_refused_and_never_crashes(edits):
    data = SAMPLE
    for place, length, text in edits:
        data = data[:place] + text.encode() + data[place + length :]
    Path("log.csv").write_bytes(data)
    with suppress(InputError):
        log = read_log("log.csv")
        assert np.isfinite(log.voltage).all()
        assert (np.diff(log.time) >= 0).all()
        find_steps(log)


@pytest.mark.parametrize("noise", [0, 0.003])
def test_steps_of_a_cc_cv_charge_are_found_through_noise(noise):
    time = np.arange(6000.0)
    current = np.select(
        [time < 500, time < 3000, time < 4500, time < 5000], [0, 1, np.exp((3000 - time) / 500), 0], -0.5
    )
    voltage = np.select(
        [time < 500, time < 3000, time < 4500, time < 5000], [3.4, 3.4 + time / 3750, 4.2, 4.18], 4.1
    )
    scatter = np.random.default_rng(1).normal(0, noise, (2, len(time)))
    np.savetxt(
        "log.txt", np.c_[time, voltage + scatter[0], current + scatter[1]], header="t/s U/V I/A", comments=""
    )
    steps = find_steps(read_log("log.txt"))
    assert [step.kind for step in steps] == ["rest", "CC", "CV", "rest", "discharge"]
    assert [step.start for step in steps] == pytest.approx([0, 500, 3000, 4500, 5000], abs=10)


def test_a_step_begins_at_the_last_row_of_the_one_before_where_the_rhythm_says_so():
    rows = [(t, 3.6, -3.6) for t in range(101)] + [(100 + t, 3.7, 0) for t in range(60, 601, 60)]
    Path("log.csv").write_text("t/s,U/V,I/A\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    assert read_log("log.csv").metrics["charge_out_ah"] == pytest.approx(0.1)
