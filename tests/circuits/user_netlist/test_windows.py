"""A measure counts only over times that the run covers."""

import pytest

import chargebench

# 1 V a millisecond, recorded from 0.5 ms to 2 ms.
RAMP = "* A ramp\n.param t=1m\nV1 a 0 PWL(0 0 2m 2)\nR1 a 0 1\n.tran 1u 2m 0.5m\n.meas tran m {}\n"


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("avg v(a) from=3m to=4m", {}),
        ("max v(a) to=0.2m", {}),
        ("avg v(a) from=1.5m to=1m", {}),
        ("trig at=3m targ v(a) val=1 rise=1", {}),
        ("avg v(a) from={t}", {"set": {"t": "3m"}}),
        ("avg v(a) from=1.5m to=2m", {"until": "time>1ms"}),
    ],
)
def test_a_window_outside_the_run_has_no_value_and_nor_has_what_follows_from_it(write, measure, options):
    result = chargebench.run(write(RAMP.format(f"{measure}\n.meas tran n param='m+1'")), **options)
    assert (result.metrics["m"], result.metrics["n"]) == (None, None)
    assert result.warnings[0].startswith("there is no m: my.cir, line 6: it reads")
    assert result.warnings[1].startswith("there is no n: my.cir, line 7: it needs m")


@pytest.mark.parametrize(
    ("window", "mean", "taken"), [("from=1m to=40m", 1.5, "1 ms to 2 ms"), ("from=0 to=1m", 0.75, "to 1 ms")]
)
def test_a_window_that_the_run_cuts_short_is_warned_of(write, window, mean, taken):
    result = chargebench.run(write(RAMP.format(f"avg v(a) {window}")))
    assert result["m"] == pytest.approx(mean, rel=5e-3)
    assert f"{taken} only" in result.warnings[0]


def test_a_window_that_just_fills_the_run_is_not(write):
    assert chargebench.run(write(RAMP.format("avg v(a) from=0.5m to={2*t}"))).warnings == ()
