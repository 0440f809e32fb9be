"""One small test, written as each kind of instrument would write it, always reads to the same log."""

import gzip
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

from analysis.logs.options import LogOptions
from analysis.logs.reader import read_log

START = datetime(2024, 3, 4, 23, 58)
STEPS = (("Rest", 0.0), ("Charge", 1.5), ("Rest", 0.0), ("Discharge", -0.75))
# Time, time in the step, step number, mode, current and voltage. The test runs through midnight.
ROWS = [
    (100 * step + 10 * n, 10 * n, step + 1, mode, amps, round(3.7 + amps * (0.05 + 0.004 * n), 4))
    for step, (mode, amps) in enumerate(STEPS)
    for n in range(1, 11)
]
NEWARE = {"Rest": "Rest", "Charge": "CCCV_Chg", "Discharge": "CC_DChg"}


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def when(seconds, form):
    return (START + timedelta(seconds=seconds)).strftime(form)


def comma(number):
    return str(number).replace(".", ",")


def table(head, row, foot=""):
    return head + "".join(row(*values) + "\n" for values in ROWS) + foot


def nested_neware(t, s, n, mode, i, v):
    step = f"\t{n}\t{NEWARE[mode]}\t0:01:40.000\t41.7\t154.2\n" if s == 10 else ""
    return f"{step}\t\t{t // 10}\t{clock(s)}.000\t{v}\t{abs(i) * 1000}\t{when(t, '%Y-%m-%d %H:%M:%S')}"


LAYOUTS = {
    "arbin": table(
        "Data Point,Date Time,Test Time (s),Step Time (s),Step Index,Current (A),Voltage (V),"
        "Aux_Voltage_1 (V)\n",
        lambda t, s, n, m, i, v: f'{t},"\t{when(t, "%m/%d/%Y %H:%M:%S")}.5",{t},{s},{n},{i},{v},0.1',
    ),
    "maccor with days": table(
        "Today's Date\t03/05/2024\nRec#\tCyc#\tStep\tTestTime\tStepTime\tAmp-hr\tAmps\tVolts\tState\n",
        lambda t, s, n, m, i, v: (
            f"{t}\t0\t{n}\t  0d {clock(t)}.00\t  0d {clock(s)}.00\t0\t{abs(i)}\t{v}\t{m[0]}"
        ),
    ),
    "maccor in minutes": table(
        "Rec,Step,Test (Min),Step (Min),Current,Voltage,MD,DPT Time\n",
        lambda t, s, n, m, i, v: (
            f"{t},{n},{t / 60},{s / 60},{abs(i)},{v},{m[0]},{when(t, '%d-%b-%y %I:%M:%S %p')}"
        ),
    ),
    "neware": table(
        "DataPoint,Step Index,Step Type,Time,Total Time,Current(mA),Voltage(V),Spec. Cap.(mAh/g),Date\n",
        lambda t, s, n, m, i, v: (
            f"{t},{n},{NEWARE[m]},{clock(s)},{clock(t)},{i * 1000},{v},0,{when(t, '%F %T')}"
        ),
    ),
    "neware with step times only": table(
        "Record Index,Status,Step,Cur(mA),Voltage(mV),Relative Time(h:min:s.ms)\n",
        lambda t, s, n, m, i, v: f"{t},{NEWARE[m]},{n},{abs(i) * 1000},{v * 1000:.1f},{clock(s)}.000",
    ),
    "neware nested": table(
        "Cycle ID\tCap_Chg(mAh)\tCap_DChg(mAh)\n"
        "\tStep ID\tStep Name\tStep Time(h:min:s.ms)\tCap(mAh)\tEnergy(mWh)\n"
        "\t\tRecord ID\tTime(h:min:s.ms)\tVol(V)\tCur(mA)\tRealtime\n1\t41.7\t20.8\n",
        nested_neware,
    ),
    "biologic with decimal commas": table(
        "EC-Lab ASCII FILE\nNb header lines : 6\n\nNs     0     1     2\nIs     0,000  1,500  0,000\n"
        "mode\tNs\ttime/s\tcontrol/V/mA\tEwe/V\tEce/V\tI Range\t<I>/mA\t\n",
        lambda t, s, n, m, i, v: comma(f"1\t{n}\t{t:.6E}\t0.0\t{v:.6E}\t0.01\t41\t{i * 1000:.6E}"),
    ),
    "basytec in hours": table(
        "~Resultfile from Basytec Battery Test System\n~\n"
        "~Time[h] DataSet t-Set[h] Line Command U[V] I[A] T1[°C]\n",
        lambda t, s, n, m, i, v: f"{t / 3600} {t} {t / 3600} {n} {m.replace('Rest', 'Pause')} {v} {i} 25.1",
    ),
    "battery data format": table(
        "Test Time / s,Voltage / V,Current / A,Unix Time / s,Ambient Temperature / degC\n",
        lambda t, s, n, m, i, v: f"{t},{v},{i},{1.7e9 + t},25",
    ),
    "battery data format, machine names": table(
        "test_time_second,voltage_volt,current_ampere,step_count\n",
        lambda t, s, n, m, i, v: f"{t},{v},{i},{n}",
    ),
    "german spreadsheet": table(
        "Messung 4;;;\n;;;\nDatum;Zeit;Spannung;Strom\n;;[V];[mA]\n",
        lambda t, s, n, m, i, v: (
            f"{when(t, '%d.%m.%Y;%T')};{comma(v)};{f'{i * 1000:,.0f}'.replace(',', '.')}"
        ),
    ),
    "positive discharge": table("t (s),U (V),I (A)\n", lambda t, s, n, m, i, v: f"{t},{v},{-i}"),
    "twelve-hour clock": table(
        "Time,Vbat,Vin,Ibat_mA\n", lambda t, s, n, m, i, v: f"{when(t, '%I:%M:%S %p')},{v},5.02,{i * 1000}"
    ),
    "iso times": table(
        "timestamp,battery_voltage_v,battery_current_a\n",
        lambda t, s, n, m, i, v: f"{when(t, '%FT%T')}.250+01:00,{v},{i}",
    ),
    "unix milliseconds": table(
        "timestamp,volts,amps\n", lambda t, s, n, m, i, v: f"{1700000000000 + t * 1000},{v},{i}"
    ),
    "arduino": table(
        "ets Jun  8 2016 00:22:57\nINA219 found at 0x40\n"
        "millis,busVoltage_V,shuntVoltage_mV,current_mA\nReady\n",
        lambda t, s, n, m, i, v: f"{t * 1000}, {v}, {i * 100}, {i * 1000}",
        "Test finished\n",
    ),
    "serial monitor": table(
        "23:57:59.000 -> Voltage (V)\tCurrent (mA)\n",
        lambda t, s, n, m, i, v: f"{when(t, '%T')}.123 -> {v}\t{i * 1000}",
    ),
    "labelled": table(
        "Starting\n", lambda t, s, n, m, i, v: f"t={t}s V={v}V I: {i * 1000} mA, Temp: 25.0 C, {m}"
    ),
    "labelled and stamped": table("", lambda t, s, n, m, i, v: f"[{when(t, '%F %T')}.5] V={v} A={i}"),
    "labelled over several lines": table(
        "",
        lambda t, s, n, m, i, v: "\n".join(
            f"{when(t, '%T')}.100 -> {line}"
            for line in (f"Bus Voltage:   {v} V", "Shunt Voltage: 1.2 mV", f"Current:  {i * 1000} mA", "")
        ),
    ),
    "json lines": table(
        "", lambda t, s, n, m, i, v: f'{{"time_s": {t}, "voltage_v": {v}, "current_a": {i}}}'
    ),
    "units in cells only": table(
        "", lambda t, s, n, m, i, v: f"{t} s  {v} V  {f'{i} A' if i > 1 else f'{i * 1000} mA'}"
    ),
    "aligned columns": table(
        "Time (s)   Voltage (V)   Current (A)\n--------   -----------   -----------\n",
        lambda t, s, n, m, i, v: f"{t:8}   {v:11}   {i:11}",
    ),
    "maccor in milliamperes": table(
        "Rec#\tTest (Sec)\tmAmp-hr\tmAmps\tVolts\tState\n",
        lambda t, s, n, m, i, v: f"{t}\t{t}\t0\t{abs(i) * 1000}\t{v}\t{m[0]}",
    ),
    "a column for each direction": table(
        "Time (s),Voltage (V),Charge current (A),Discharge current (A)\n",
        lambda t, s, n, m, i, v: f"{t},{v},{max(i, 0)},{max(-i, 0)}",
    ),
    "commented header": table("# t [s] U [V] I [A]\n", lambda t, s, n, m, i, v: f"{t:e} {v:e} {i:e}"),
    "names of several words": table(
        "Test Time (s)  Cell Voltage (V)  Cell Current (A)\n", lambda t, s, n, m, i, v: f"{t} {v} {i}"
    ),
    "tabs that align the header": table(
        "t/s\t\tU/V\tI/A\tT/C\n", lambda t, s, n, m, i, v: f"{t}\t{v}\t{i}\t25"
    ),
    "year last": table(
        "Timestamp,Volts,Amps\n", lambda t, s, n, m, i, v: f"{when(t, '%a %b %d %T %Y')},{v},{i}"
    ),
    "markdown": table(
        "| time/s | U/V | I/A |\n|---|---|---|\n", lambda t, s, n, m, i, v: f"| {t} | {v} | {i} |"
    ),
}


def assert_is_the_test(log):
    assert log.time == pytest.approx([row[0] - 10 for row in ROWS], abs=1e-3)
    assert log.current == pytest.approx([row[4] for row in ROWS])
    assert log.voltage == pytest.approx([row[5] for row in ROWS])
    assert log.metrics["charge_in_ah"] == pytest.approx(1.5 * 100 / 3600)


@pytest.mark.parametrize("kind", LAYOUTS)
def test_each_kind_of_export_reads_without_options(kind):
    Path("log.txt").write_text(LAYOUTS[kind], encoding="utf-8")
    assert_is_the_test(read_log("log.txt"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    Path("log.txt").write_text(LAYOUTS["basytec in hours"], encoding=encoding, newline=newline)
    log = read_log("log.txt")
    assert_is_the_test(log)
    assert log.temperature == pytest.approx(25.1)
    assert not log.warnings


@pytest.mark.parametrize("kind", ["neware nested", "german spreadsheet", "arbin"])
def test_a_file_of_many_blocks_reads_like_one(kind, monkeypatch):
    Path("log.txt").write_text(LAYOUTS[kind])
    monkeypatch.setattr("analysis.logs.source.BLOCK", 700)
    assert_is_the_test(read_log("log.txt"))


def test_gzip_and_parquet():
    text = LAYOUTS["battery data format"].encode()
    Path("log.bdf.csv.gz").write_bytes(gzip.compress(text))
    pl.read_csv(text).write_parquet("log.bdf.parquet")
    assert_is_the_test(read_log("log.bdf.csv.gz"))
    assert_is_the_test(read_log("log.bdf.parquet"))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Test report", "channel", 11])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("log.xlsx")
    return "log.xlsx"


@pytest.mark.parametrize(
    "cell", [float, lambda t: START + timedelta(seconds=t), lambda t: timedelta(seconds=t + 86200)]
)
def test_a_workbook_whose_log_goes_on_to_a_second_sheet(cell):
    head = ["Test_Time(s)", "Current(A)", "Voltage(V)"]
    rows = [[cell(t), i, v] for t, _, _, _, i, v in ROWS]
    assert_is_the_test(read_log(workbook(Channel_1_1=[head, *rows[:25]], Channel_1_2=[head, *rows[25:]])))


def test_sheets_that_each_hold_a_log_need_a_choice():
    rows = [["Time (s)", "Current (A)", "Voltage (V)"], *([t, i, v] for t, _, _, _, i, v in ROWS)]
    path = workbook(A=rows[:20], B=rows)
    with pytest.raises(ValueError, match=r"sheets A, B each hold a log.*--sheet"):
        read_log(path)
    assert_is_the_test(read_log(path, LogOptions(sheet="b")))


def test_a_workbook_keeps_picoseconds():
    rows = [["Time (s)", "CH1"], *([n * 2.5e-10, n] for n in range(9))]
    assert np.diff(read_log(workbook(Capture=rows)).time) == pytest.approx(2.5e-10, rel=1e-9, abs=0)


def capture(head, row):
    return head + "".join(row(n, (n - 20) * 1e-6, 5.0 * (n % 8 < 4)) + "\n" for n in range(40))


CAPTURES = {
    "rigol": capture(
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.0e-05,1.0e-06\n", lambda n, t, v: f"{n},{v:e},0.1,"
    ),
    "rigol with times": capture("X,CH1,CH2,\nSecond,Volt,Volt,\n", lambda n, t, v: f"{t:e},{v:e},0.1,"),
    "rigol without a time column": capture(
        "CH1(V),CH2(V),t0 = -2e-05s, tInc = 1e-06,\n", lambda n, t, v: f"{v:e},0.1,,"
    ),
    "rigol dho": capture("Time(s),CH1V,CH2V\n", lambda n, t, v: f"{t:e},{v:e},0.1"),
    "siglent": capture(
        "Record Length,Analog:40\nSample Interval,CH1:1e-06\nVertical Scale,1.0,2.0\nSource,CH1,CH2\n"
        "Second,Volt,Volt\n",
        lambda n, t, v: f"{t:.11f},{v},0.1",
    ),
    "siglent, one channel": capture(
        "Record Length,Analog:40\nHorizontal Scale, 0.00001\nSecond,Value\n", lambda n, t, v: f"{t:.11f},{v},"
    ),
    "keysight": capture(
        "x-axis,1,2\nsecond,Volt,Volt\n-21.0E-06,,\n", lambda n, t, v: f"{t:+E},{v:+E},+100.0E-03"
    ),
    "tektronix": capture(
        "Model,MSO2024\nHorizontal Scale,4e-06,\nSample Interval,1e-06,\nVertical Scale,2,1\n"
        "Label,,\nTIME,CH1,CH2\n",
        lambda n, t, v: f"{t:e},{v},0.1",
    ),
    "tektronix tds": capture(
        "",
        lambda n, t, v: (
            {0: "Record Length,4.0e+01", 1: "Sample Interval,1.0e-06", 6: "Source,CH1"}.get(n, ",")
            + f",,  {t:.12f},  {v:.5f},"
        ),
    ),
    "picoscope": capture(
        "Time,Channel A,Channel B\n(us),(mV),(V)\n\n", lambda n, t, v: f"{n - 20},{v * 1000},0.1"
    ),
    "lecroy": capture(
        "LECROYWS,1,Waveform\nSegments,1,SegmentSize,40\nTime,Ampl\n", lambda n, t, v: f"{t},{v}"
    ),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_each_scope_keeps_its_trigger_at_zero(kind):
    Path("scope.csv").write_text(CAPTURES[kind])
    log = read_log("scope.csv")
    assert log.is_capture
    assert log.time * 1e6 == pytest.approx(np.arange(-20, 20), abs=1e-6)
    assert log.voltage == pytest.approx([5.0 * (n % 8 < 4) for n in range(40)])


def test_a_scope_channel_can_be_chosen_and_read_as_a_current():
    Path("scope.csv").write_text(CAPTURES["keysight"])
    log = read_log("scope.csv", LogOptions(voltage="ch2", current="CH1:2A"))
    assert log.voltage == pytest.approx(0.1)
    assert log.current.max() == 10
