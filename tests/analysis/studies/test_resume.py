from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import chargebench

VARY = {"v_in": "1:8:8"}
HALVED = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4]


def interrupt(study=chargebench.sweep, *arguments, **options):
    """Press Ctrl-C when half of the eight points are done, and return the file that holds them."""

    def progress(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(
        KeyboardInterrupt, match=r"4 finished points are kept in chargebench-resume-\w+\.jsonl"
    ):
        study("divider.cir", *(arguments or [VARY]), progress=progress, **options)
    (kept,) = Path().glob("chargebench-resume-*")
    return kept


def reused(sweep):
    return sweep.to_dict()["reused"]


def test_an_interrupted_sweep_runs_only_what_is_left(divider, wrapped_ngspice):
    runs = wrapped_ngspice()
    kept, before = interrupt(), runs()
    sweep = chargebench.sweep(divider, VARY)
    assert (runs() - before, reused(sweep), kept.exists()) == (4, 4, False)
    assert sweep.points == chargebench.sweep(divider, VARY).points


def test_a_tolerance_study_resumes_too(divider):
    interrupt(chargebench.tolerance, {"r_load": "5%"}, runs=8)
    resumed, whole = (chargebench.tolerance(divider, {"r_load": "5%"}, runs=8) for _ in range(2))
    assert (reused(resumed), reused(whole), resumed.metrics) == (4, 0, whole.metrics)


def test_kept_points_keep_their_waveforms(divider):
    interrupt(signals=["v(out)"])
    sweep = chargebench.sweep(divider, VARY, signals=["v(out)"])
    assert reused(sweep) == 4
    assert [line.get_ydata()[-1] for line in sweep.figure().axes[0].lines] == pytest.approx(HALVED)


def test_points_of_another_netlist_are_not_reused(divider):
    interrupt()
    Path(divider).write_text(Path(divider).read_text().replace("{r_source}", "30"))
    sweep = chargebench.sweep(divider, VARY)
    assert sweep["v_out"] == pytest.approx(sweep["v_in"] / 4)
    assert sweep.warnings == ["4 kept points were run again, since the netlist or the engine has changed."]
    assert not list(Path().glob("chargebench-resume-*"))


def test_points_of_another_engine_are_not_reused(divider, wrapped_ngspice):
    wrapped_ngspice()
    interrupt()
    runs = wrapped_ngspice(": rebuilt, under the same name and version")
    assert (reused(chargebench.sweep(divider, VARY)), runs()) == (0, 8)


def test_a_torn_line_costs_one_point_and_spoils_no_other(divider):
    kept = interrupt()
    kept.write_bytes(b"\xff\x00 [1]\n[]\n" + kept.read_bytes()[:-20])
    interrupt()
    sweep = chargebench.sweep(divider, VARY)
    assert (reused(sweep), list(sweep["v_out"])) == (4, HALVED)


def test_lines_of_another_format_are_not_reused(divider):
    kept = interrupt()
    kept.write_text(kept.read_text().replace('"format":1', '"format":2', 1))
    assert reused(chargebench.sweep(divider, VARY)) == 3


def test_another_sweep_leaves_the_kept_points_alone(divider):
    kept = interrupt()
    assert reused(chargebench.sweep(divider, VARY, set={"r_load": 20})) == 0
    assert kept.exists()


def test_two_sweeps_at_once_both_get_every_point_once(divider):
    kept = interrupt()
    kept.write_text(2 * kept.read_text())
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(lambda _: chargebench.sweep(divider, VARY), range(2)))
    assert [(sweep.outcomes.count, list(sweep["v_out"])) for sweep in both] == [(8, HALVED)] * 2
    assert not kept.exists()


def test_a_sweep_that_cannot_keep_its_points_says_so_and_goes_on(divider):
    # A folder in the file's place refuses even root, which a read-only folder would not.
    kept = interrupt()
    kept.unlink()
    kept.mkdir()
    sweep = chargebench.sweep(divider, VARY)
    assert list(sweep["v_out"]) == HALVED
    assert "could not be kept here" in sweep.warnings[0]


def test_points_outlive_an_output_that_cannot_be_written(divider):
    Path("out").mkdir()
    with pytest.raises(chargebench.InputError, match=r"no folder(.|\n)*8 finished points are kept"):
        chargebench.sweep(
            divider, VARY, csv="out/a.csv", progress=lambda done: done == 1 and Path("out").rmdir()
        )
    assert reused(chargebench.sweep(divider, VARY)) == 8
