"""What Ahmad, Suryoatmojo and Riawan claim, and the runs that test it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from circuits.common.claims import (
    EXACT,
    Basis,
    Calibration,
    Claim,
    Outcome,
    Tolerance,
    Unknown,
    agreement,
    metric,
    percent,
    within,
)
from circuits.common.design import Design, design
from circuits.common.target import Level
from circuits.pll_charger import equations
from circuits.pll_charger.cells import BENCH_R1, BENCH_SOC, PACK_RESISTANCE, bench_cell
from circuits.pll_charger.circuit import PllCharger

CC_LOADS, CV_LOADS = (2.5, 5.0, 7.5), (10.0, 12.5, 15.0)
BENCH_CC_TIME, BENCH_TIME = 1500.0, 8094.0
DIRECT = Basis.DIRECT


def claims(p: PllCharger) -> Iterator[Claim]:
    for group in (_design, _constant_current, _constant_voltage, _cd4046, _simulated, _bench, _levels):
        yield from group(p)


def _mean(signal: str) -> Callable[[Outcome], float]:
    return lambda run: run.waveforms.mean(signal)


def _difference(run: Outcome) -> float:
    return run.waveforms.mean("subtractor_1") - run.waveforms.mean("vco_input")


def _locked(p: PllCharger, load: float) -> Design:
    return design(p, r_load=load, r_comp=0)


def _design(p: PllCharger) -> Iterator[Claim]:
    def stock_value() -> float:
        import eseries

        return float(eseries.find_nearest(eseries.E24, ratio() * p.r_sub))

    def ratio() -> float:
        return equations.compensation_ratio(PACK_RESISTANCE, p.r_charge)

    def resistor() -> float:
        return equations.charge_resistor(0.5, p.v_logic)

    near, formula = percent(0.5), Basis.FORMULA
    yield Claim("r-charge", "eq. 3", "R_charge for 500 mA", 10, "Ohm", near, formula, resistor)
    yield Claim("ratio", "§3.1", "R'4 / R'3 for 225 mΩ", 0.0225, "", near, formula, ratio)
    yield Claim("stock-value", "§3.1", "Nearest stock R'4", 220, "Ohm", near, formula, stock_value)
    yield Claim(
        "compensation-as-built",
        "Table 5",
        "Resistance compensated as built",
        PACK_RESISTANCE,
        "Ohm",
        percent(1),
        DIRECT,
        lambda run: _difference(run) / run["current_mean"],
        (design(p, r_load=5),),
        corrected=0.150,
        note="The board has 150 Ω for R'1 and R'4, not the 220 Ω of §3.1, so it compensates 150 mΩ.",
    )


def _constant_current(p: PllCharger) -> Iterator[Claim]:
    current, voltage = metric("current_mean"), metric("voltage_mean")
    first, second = _mean("subtractor_1"), _mean("vco_input")
    runs = {load: design(p, r_load=load) for load in CC_LOADS}
    rows = (
        ("2", "current", (0.5, 0.5, 0.5), "A", percent(1), current),
        ("2", "voltage", (1.25, 2.5, 3.75), "V", percent(1), voltage),
        ("4", "subtractor 1", (1.24, 2.49, 3.74), "V", within(0.025), first),
        ("4", "subtractor 2", (1.16, 2.41, 3.66), "V", within(0.025), second),
        ("4", "subtractors' difference", (0.08, 0.08, 0.08), "V", within(0.010), _difference),
        ("7", "bench current", (0.497, 0.498, 0.496), "A", percent(2), current),
        ("7", "bench voltage", (1.225, 2.385, 3.526), "V", percent(7), voltage),
        ("9", "bench difference", (0.066, 0.068, 0.071), "V", within(0.012), _difference),
    )
    for row in rows:
        yield from _table(runs, *row)


def _constant_voltage(p: PllCharger) -> Iterator[Claim]:
    current, voltage = metric("current_mean"), metric("voltage_mean")
    runs = {load: _locked(p, load) for load in CV_LOADS}
    for row in (
        ("3", "current", (0.420, 0.336, 0.280), "A", percent(1), current),
        ("3", "voltage", (4.2, 4.2, 4.2), "V", percent(1), voltage),
        ("3", "in lock", (True, True, True), "", EXACT, slips_no_cycle),
        ("8", "bench current", (0.415, 0.326, 0.271), "A", percent(5), current),
        ("8", "bench voltage", (4.2, 4.2, 4.2), "V", percent(1), voltage),
    ):
        yield from _table(runs, *row)


def _table(
    runs: dict[float, Design],
    table: str,
    what: str,
    figures: tuple[float, ...],
    unit: str,
    tolerance: Tolerance,
    value: Callable[[Outcome], float],
) -> Iterator[Claim]:
    for figure, (load, run) in zip(figures, runs.items(), strict=True):
        name = f"table{table}-{what.replace(chr(39), '').replace(' ', '-')}-{load:g}"
        text = f"{what.capitalize()} on {load:g} Ω"
        yield Claim(name, f"Table {table}", text, figure, unit, tolerance, DIRECT, value, (run,))


def slips_no_cycle(run: Outcome) -> bool:
    """Over the last third of the run, the VCO stays within the comparator's range of a cycle either way."""
    waves = run.waveforms.between(-run["duration"] / 3)
    middle = waves.maximum("reference") / 2
    reference, vco = waves.crossings("reference", middle), waves.crossings("vco", middle)
    lead = np.arange(len(vco)) - (vco - reference[0]) / np.diff(reference).mean()
    return bool(np.ptp(lead) < 2)


def _cd4046(p: PllCharger) -> Iterator[Claim]:
    def frequency_ratio(run: Outcome) -> float:
        edges = run.waveforms.crossings("reference", p.v_logic / 2)
        return run["vco_frequency"] * float(np.diff(edges).mean())

    centre = design(p, r_load=5, r_comp=0)
    frequency = metric("vco_frequency")
    yield Claim(
        "vco-centre", "Table 6", "VCO centre", 196.5e3, "Hz", percent(3), Basis.ASSUMED, frequency, (centre,)
    )
    # The output's own resistance drops a share of the filter's voltage, so each level is read near its rail.
    light, heavy = design(p, r_load=100, r_comp=0, until="time>1ms"), _locked(p, 10)
    for name, figure, run, level in (
        ("low", -0.05, light, lambda run: run.waveforms.minimum("comparator")),
        ("high", 5.0, heavy, lambda run: run.waveforms.maximum("comparator")),
    ):
        yield Claim(
            f"comparator-{name}",
            "Table 6",
            f"Comparator {name}",
            figure,
            "V",
            within(0.1),
            DIRECT,
            level,
            (run,),
        )
    text = "VCO over reference frequency in CV"
    yield Claim("locked", "Fig. 14", text, 1.0, "", percent(0.2), DIRECT, frequency_ratio, (heavy,))


def _faster(slow: Outcome, fast: Outcome) -> float:
    return 100 * (1 - fast["charge_time"] / slow["charge_time"])


def _simulated(p: PllCharger) -> Iterator[Claim]:
    """The paper's simulation used the 220 Ω of its design, and timed both charges to 99.06 %."""
    plain, compensated = (design(p, r_comp=ohms, until="soc>99.06%") for ohms in (0, 220))
    for name, run, cc_time, time in (("plain", plain, 3474, 8310), ("compensated", compensated, 6272, 6829)):
        for id, text, figure, read in (
            ("cc", "CC ends", cc_time, "cc_time"),
            ("total", "99.06 %", time, "charge_time"),
        ):
            yield Claim(
                f"{name}-{id}",
                "§3.4",
                f"{text}, {name}",
                figure,
                "s",
                percent(5),
                DIRECT,
                metric(read),
                (run,),
            )

    def knee(run: Outcome) -> float:
        return run.waveforms.between(0, run["cc_time"]).maximum("voltage")

    yield Claim(
        "knee",
        "§3.4",
        "Voltage as CC ends, compensated",
        4.31,
        "V",
        within(0.01),
        DIRECT,
        knee,
        (compensated,),
    )
    yield Claim(
        "faster", "§3.4", "Time saved", 17.82, "%", within(1.5), DIRECT, _faster, (plain, compensated)
    )


def _bench(p: PllCharger) -> Iterator[Claim]:
    plain, built = design(p, cell=bench_cell(), r_comp=0), design(p, cell=bench_cell())
    cc_time, time = metric("cc_time"), metric("charge_time")
    for name, text, figure, unit, tolerance, basis, value, runs in (
        ("plain-cc", "CC ends, plain", BENCH_CC_TIME, "s", percent(2), Basis.CALIBRATED, cc_time, (plain,)),
        ("plain-total", "charge time, plain", BENCH_TIME, "s", percent(2), Basis.CALIBRATED, time, (plain,)),
        ("compensated-total", "charge time, 150 Ω", 6833, "s", percent(10), Basis.PREDICTED, time, (built,)),
        ("faster", "time saved", 15.58, "%", within(8), Basis.PREDICTED, _faster, (plain, built)),
    ):
        yield Claim(f"bench-{name}", "§4.4", f"Bench: {text}", figure, unit, tolerance, basis, value, runs)
    yield Claim(
        "bench-compensated-cc",
        "§4.4",
        "Bench: CC ends, 150 Ω",
        1920,
        "s",
        percent(20),
        Basis.PREDICTED,
        cc_time,
        (built,),
        pinned=2460,
        note="The two calibration figures cannot fix the time constant of the cell's polarisation, and we "
        "assumed 30 s. The real cell's is probably many minutes, which would end CC sooner.",
    )


def bench_calibration(p: PllCharger) -> Calibration:
    """The bench cell's start and its polarisation, from the charge without compensation."""
    return Calibration(
        "the bench cell of §4.4",
        {"soc": Unknown(BENCH_SOC, 0.1, 0.0, 0.6), "r1": Unknown(BENCH_R1, 0.3, 0.01, 1.0)},
        lambda soc, r1: [design(p, cell=bench_cell(soc, r1), r_comp=0)],
        lambda run: [run["cc_time"] / BENCH_CC_TIME - 1, run["charge_time"] / BENCH_TIME - 1],
    )


def _whole_run(switching: Outcome) -> tuple[float, float]:
    return 0.0, switching["duration"]


def _one_ring(switching: Outcome) -> tuple[float, float]:
    """From the filter's first peak to its second."""
    time, volts = switching.waveforms.time, switching.waveforms["filter"]
    trough = volts.argmin()
    return float(time[volts[:trough].argmax()]), float(time[trough + volts[trough:].argmax()])


def _levels(p: PllCharger) -> Iterator[Claim]:
    """CV is taken at about 0.5 A through 5 Ω, where a whole ring of the loop is quicker to simulate."""
    for mode, circuit, until, span in (
        ("CC", p.updated(soc=0.3), "time>1ms", _whole_run),
        ("CV", p.updated(v_start=4.09, r_charge=5, r_comp=0, start_error=0.015), "time>40ms", _one_ring),
    ):
        runs = (design(circuit, Level.SWITCHING, until=until), design(circuit, Level.AVERAGED, until=until))
        for signal, unit in (("current", "A"), ("voltage", "V")):
            text, read = f"Averaged {signal} in {mode}, on the cell", partial(_mean_over, span, signal)
            yield agreement(f"levels-{mode.lower()}-{signal}", text, unit, percent(1), runs, read)


def _mean_over(
    span: Callable[[Outcome], tuple[float, float]], signal: str, run: Outcome, switching: Outcome
) -> float:
    return run.waveforms.between(*span(switching)).mean(signal)


CALIBRATIONS = (bench_calibration,)
