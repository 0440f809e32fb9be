from pathlib import Path

import pytest

import chargebench
from chargebench_core.errors import InputError


def load(text, **options):
    Path("design.toml").write_text(text)
    return chargebench.load("design.toml", **options)


def test_a_design_file_sets_values_the_cell_the_level_and_the_stop_condition(cell_file, cell):
    text = f'Circuit = "PLL-charger"\ncell = "{cell_file.name}"\nlevel = "switching"\nuntil = "time>1ms"\n'
    design = load(text + '[set]\nR_charge = "8.2 Ohm"')
    assert (design.values()["r_charge"], design.cell, design.level) == (8.2, cell, "switching")
    assert design.until.threshold == 1e-3


def test_options_go_before_the_file():
    design = load('circuit = "cc-cv"\nset = { i_charge = 1, i_cutoff = 0.1 }', set={"i_charge": 2})
    assert (design.values()["i_charge"], design.values()["i_cutoff"]) == (2, 0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "thevenin"', "A cell file goes with --cell"),
        ('circuit = "cc-vc"', "Did you mean 'cc-cv'"),
        ('circuit = "gone.cir"', "cannot read gone.cir"),
        ('circuit = "design.toml"', "not a netlist"),
        ("circuit = 5", "must be text"),
        ('circuit = "cc-cv"\nlimit = {}', "Did you mean 'limits'"),
        ('circuit = "cc-cv"\nlevel = "avaraged"', "Did you mean 'averaged'"),
        ('circuit = "cc-cv"\nset = 1', "must be a table"),
        ('circuit = "cc-cv"\nbattery = "Vbat"', "are for netlists"),
        ('circuit = "cc-cv"\nmodels = { q = "a.lib" }', "no replaceable part 'q'"),
        ('circuit = "cc-cv"\nformat = 2', "format 2"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^design.toml.*{message}"):
        load(text)
