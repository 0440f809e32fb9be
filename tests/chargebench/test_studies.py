import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

PROGRAM = str(Path(sys.executable).with_name("chargebench"))
DESIGN = 'circuit = "pll-charger"\n[tolerance]\nr_charge = "5%"\n[limits]\ncurrent_max = { max = "510 mA" }\n'


@pytest.fixture
def run(command):
    return lambda line: command(*line.split())


def test_sweep_prints_its_points_as_json_and_reports_those_that_failed(run):
    status, out, err = run("sweep pll-charger --vary R_charge=0,10 --vary r_comp=0:150:2 --json")
    points = json.loads(out)["points"]
    assert [list(point) for point in points] == [["parameters", "error"]] * 2 + [
        ["parameters", "metrics"]
    ] * 2
    assert points[3]["parameters"] == {"r_charge": 10, "r_comp": 150}
    assert points[3]["metrics"]["current_max"] == pytest.approx(0.5)
    assert (status, err.splitlines()[0]) == (1, "warning: 2 of 4 points failed.")


def test_sweep_prints_a_table_of_the_chosen_metrics(run):
    status, out, err = run("sweep pll-charger --vary r_charge=5,10 --metric current_max --csv a.csv")
    assert out.splitlines()[1:] == ["r_charge  current_max", "5 Ω       1 A", "10 Ω      500 mA"]
    assert "charge_time" in Path("a.csv").read_text()
    assert (status, err) == (0, "")


def test_size_gives_the_exact_value_and_the_one_to_buy(run):
    line = "size pll-charger --vary r_charge=5:10 --target current_max=800mA --series E24"
    status, out, _ = run(f"{line} --json")
    sized = json.loads(out)
    assert (status, sized["exact"], sized["value"]) == (0, pytest.approx(6.25, rel=1e-4), 6.2)
    assert sized["metrics"]["current_max"] == pytest.approx(5 / 6.2)
    assert "E24, chosen      6.2 Ω     806.5 mA     +0.81 %" in run(line)[1]


def test_a_target_out_of_reach_exits_with_1(run):
    status, out, err = run("size pll-charger --vary r_charge=5:20 --target current_max=2A")
    assert (status, out) == (1, "")
    assert "250 mA to 1 A" in err


def test_tolerance_exits_with_1_under_the_least_yield(run):
    Path("design.toml").write_text(DESIGN)
    status, out, _ = run("tolerance design.toml --runs 8 --seed 3 --json")
    study = json.loads(out)
    assert (status, study["runs"], study["seed"]) == (1, 8, 3)
    assert 0 < study["yield_interval"][0] < study["yield"] < study["yield_interval"][1] < 1
    assert {"mean", "std", "min", "max"} <= study["metrics"]["current_max"].keys()
    status, out, _ = run("tolerance design.toml --worst-case --min-yield 50%")
    assert (status, out.splitlines()[-1]) == (0, "1 of 2 corners meet every limit.")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep pll-charger", "--vary"),
        ("sweep pll-charger --vary r_charge=", "NAME=VALUE"),
        ("sweep pll-charger --vary r_charge=20:5:4", "reversed"),
        ("sweep pll-charger --vary r_charge=5 --vary R_charge=6", "one name twice"),
        ("sweep pll-charger --vary r_charge=5:9:2000 --vary r_comp=0:9:2000", "limit is a million"),
        ("sweep pll-charger --vary r_charge=5 --signal current", "Add --plot"),
        ("size pll-charger --vary r_charge --vary r_comp --target cc_time=1", "one value at a time"),
        ("size five-stage-charger --vary stages --target charge_time=1h", "Use `sweep`"),
        ("tolerance pll-charger", "--part NAME=5%"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_ctrl_c_keeps_the_finished_points_and_nothing_else(tmp_path):
    line = [PROGRAM, "sweep", "pll-charger", "--vary", "r_charge=5:14:40", "--json"]
    process = subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while sum(path.read_text().count("\n") for path in tmp_path.glob("*.jsonl")) < 3:
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate()
    (kept,) = tmp_path.iterdir()
    assert (process.returncode, out) == (130, "")
    assert f"finished points are kept in {kept.name}" in err
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)

    count = kept.read_text().count("\n")
    sweep = json.loads(subprocess.check_output(line))
    assert (sweep["reused"], len(sweep["points"]), kept.exists()) == (count, 40, False)
    for point in sweep["points"]:
        assert point["metrics"]["current_max"] == pytest.approx(5 / point["parameters"]["r_charge"])
        assert point["metrics"]["soc_end"] > 0.98
