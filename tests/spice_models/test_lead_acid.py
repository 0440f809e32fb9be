import pytest

from spice_models.cells.battery import add_battery
from spice_models.cells.cell_file import read_cell, write_cell
from spice_models.cells.lead_acid import LeadAcidCell
from spice_models.netlist import Netlist

HOUR, MONTH = 3600, 30 * 86400
CELL = LeadAcidCell(capacity_ah=7, r0=0.03)


@pytest.fixture
def driven(bench):
    def run(amps, stop, soc, cell=CELL, **options):
        netlist = Netlist("a battery at a steady current")
        netlist.options["reltol"] = 1e-5
        battery = add_battery(netlist, "bat", "plus", "0", cell, soc=soc, **options)
        netlist.current_source("drive", "0", "plus", amps)
        return bench(netlist, stop, stop / 200, voltage=battery.voltage, soc=battery.soc)

    return run


@pytest.mark.parametrize("soc", [-0.002, 0, 0.0005, 0.5, 1, 1.001])
def test_it_rests_in_ngspice_at_the_voltage_that_python_gives(driven, soc):
    assert driven(0, 1, soc)["voltage"][-1] == pytest.approx(CELL.rest_voltage(soc), abs=1e-3)
    assert CELL.soc_at(CELL.rest_voltage(soc)) == pytest.approx(soc, abs=1e-9)


def test_the_voltage_collapses_only_once_the_capacity_is_spent(driven):
    waves = driven(-0.35, 20 * HOUR, 1)
    assert waves.at("voltage", 19.5 * HOUR) > 11.5
    assert waves.crossings("voltage", 10.5, rising=False) == pytest.approx([20 * HOUR], rel=0.01)


@pytest.mark.parametrize("amps", [0.35, 1.4])
def test_the_voltage_soars_when_the_current_equals_the_missing_ampere_hours(driven, amps):
    waves = driven(amps, 0.55 * 7 * HOUR / amps, 0.5)
    taken_by_the_plates = amps - CELL.gassing_current(14.2)
    missing = 7 * (1 - waves.at("soc", waves.crossings("voltage", 14.2)[0]))
    # The double layer, which this leaves out, takes a little of both the current and the charge.
    assert missing == pytest.approx(taken_by_the_plates, rel=0.1)


def test_a_full_battery_floats_at_13_65_v_on_2_ma_an_ampere_hour_and_lower_when_warm(driven):
    assert CELL.gassing_current(13.65) == pytest.approx(0.014, rel=0.02)
    assert driven(0.014, 5 * HOUR, 1)["voltage"][-1] == pytest.approx(13.65, abs=0.02)
    assert driven(0.014, 5 * HOUR, 1, t_ambient=35)["voltage"][-1] < 13.45


@pytest.mark.parametrize(("celsius", "lost"), [(15, 0.015), (25, 0.03), (35, 0.06)])
def test_self_discharge_doubles_with_each_10_k(driven, celsius, lost):
    assert 1 - driven(0, MONTH, 1, t_ambient=celsius)["soc"][-1] == pytest.approx(lost, rel=0.01)


@pytest.mark.parametrize("sulphation", [0.4, 1])
def test_sulphated_plates_never_take_their_charge_back(driven, sulphation):
    waves = driven(0.1, 100 * HOUR, 0, CELL.updated(sulphation=sulphation))
    assert waves["soc"][-1] == pytest.approx(1 - sulphation, abs=0.002)


def test_a_shrunk_battery_does_the_same_sooner_and_two_in_series_give_twice_the_voltage(driven):
    whole = driven(1, 6 * HOUR, 0.1)["voltage"][-1]
    assert driven(1, 6 * HOUR / 100, 0.1, CELL.shrunk(100))["voltage"][-1] == pytest.approx(whole, rel=1e-3)
    assert driven(1, 6 * HOUR, 0.1, series=2)["voltage"][-1] == pytest.approx(2 * whole, rel=1e-3)


def test_a_cell_file_holds_it(tmp_path):
    path = tmp_path / "six-volt.toml"
    path.write_text(
        'format = 1\nmodel = "lead-acid"\ncells = 3\ncapacity_ah = 4\nr0 = "20m"\nsulphation = "10%"'
    )
    cell = read_cell(path)
    assert (cell.full_voltage(), cell.sulphation) == pytest.approx((7.1, 0.1))
    write_cell(cell, path)
    assert read_cell(path) == cell
