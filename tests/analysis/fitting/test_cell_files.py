"""Properties of the files that `fit` writes and that designs name, over seeded, made-up cases."""

from itertools import accumulate
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

import chargebench
from spice_models.cells.cell_file import write_cell
from spice_models.cells.thevenin import TheveninCell

POSITIVE = st.floats(1e-6, 1e6)
CELL = 'capacity_ah = 0.9\nr0 = "150 mOhm"\nrc = [{ r = 0.05, c = 600 }]\n'
CELL += "ocv = { soc = [0, 1], voltage = [3, 4.2] }\n"
DESIGN = 'circuit = "cc-cv"\n[set]\ni_charge = "1 A"\n[tolerance]\ni_charge = "5%"\n'
DESIGN += "[limits]\ncharge_time = { max = 9 }\n"
VALUES = ["nan", "-1", "0", "1e999", "true", '""', '"x"', "[]", "[[1]]", "{}", "{ a = 1 }", "2024-01-01"]


@settings(max_examples=30)
@given(
    name=st.text(min_size=1),
    capacity=POSITIVE,
    pairs=st.lists(st.fixed_dictionaries({"r": POSITIVE, "c": POSITIVE}), max_size=3),
    rises=st.lists(st.floats(1e-3, 1), min_size=2, max_size=9),
)
def test_a_written_cell_reads_back_the_same(name, capacity, pairs, rises):
    ocv = {"soc": [n / 8 for n in range(len(rises))], "voltage": list(accumulate(rises))}
    cell = TheveninCell(name=name, source=name, capacity_ah=capacity, r0=0.1, rc=pairs, ocv=ocv)
    write_cell(cell, "cell.toml")
    assert chargebench.load_cell("cell.toml") == cell


@settings(max_examples=200)
@given(st.sampled_from([(CELL, chargebench.load_cell), (DESIGN, chargebench.load)]), st.data())
def test_any_value_in_any_place_is_read_or_refused_by_the_file_s_name(kind, data):
    text, load = kind
    start = data.draw(st.sampled_from([n + 2 for n in range(len(text)) if text[n : n + 2] == "= "]))
    end = data.draw(st.sampled_from([n for n in range(start, len(text)) if text[n] in ",\n "][:9]))
    Path("made.toml").write_text(text[:start] + data.draw(st.sampled_from(VALUES)) + text[end:])
    try:
        load("made.toml")
    except chargebench.InputError as error:
        assert "made.toml" in str(error)
