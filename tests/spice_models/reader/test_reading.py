"""Properties of the readers, which need no ngspice."""

import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chargebench
from chargebench_core.errors import InputError
from spice_models.reader.expressions import Scope
from spice_models.reader.model_file import read_model_file
from spice_models.reader.sources import common_period, source_timings
from spice_models.reader.statements import split_lines

WORDS = [
    *(
        "\n",
        "\n",
        "\n",
        "\n+",
        "\r",
        "\f",
        "\\\\\n",
        "*",
        "*#",
        "$",
        ";",
        "#",
        "`",
        '"',
        "'",
        "(",
        ")",
        "{",
        "}",
    ),
    *(".control", ".endc", ".end", ".subckt", ".ends", ".model", ".param", ".func", ".meas", ".tran", ".if"),
    *(".lib", ".endl", ".include", ".options", "shell", "filesource", "d", "ako:", "avg", "param", "when"),
    *("R1", "V2", "X1", "B1", "C1", "E1", "a", "0", "1k", "4k7", "=", ",", "v(a)", "pulse", "pwl", "table("),
    *("rser=", "let", "meas", "tran", "µ", "1e999", "-1"),
]
soup = st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(["", " ", " "])), max_size=25).map(
    lambda pairs: "".join(word + gap for word, gap in pairs)
)


def statements(text):
    return split_lines(text, Path("my.cir")).statements


@settings(max_examples=300)
@given(soup)
def test_any_text_is_refused_or_gives_a_deck_whose_only_commands_are_ours(text):
    Path("my.cir").write_text(f"* t\nV1 a 0 1\n.tran 1u 1m\n{text}", encoding="utf-8")
    with contextlib.suppress(InputError):
        circuit, commands = re.split(r"(?m)^\.control$", chargebench.netlist("my.cir"))
        assert not re.search(r"(?im)^\s*(\.(control|inc|lib)|[*$;]#)|`", circuit)
        assert "shell" not in re.sub(r"\b[vi]\([\w.]+\)", "", commands)


@given(soup)
def test_any_model_file_is_read_or_refused(text):
    Path("part.lib").write_text(f".subckt part a k\n{text}\n.ends", encoding="utf-8")
    with contextlib.suppress(InputError):
        assert read_model_file(Path("part.lib")).definition("part").pins[:2] == ("a", "k")


@given(st.lists(st.sampled_from([" ", "\t", "\n+ ", "\n* note\n+", " ; note\n\n+"]), min_size=3, max_size=3))
def test_layout_and_comments_do_not_change_a_statement(gaps):
    assert [line.text for line in statements("R1{}a{}b{}1k".format(*gaps))] == ["R1 a b 1k"]


SCALES = {"": 1, "k": 1e3, "MEG": 1e6, "M": 1e-3, "uF": 1e-6, "n": 1e-9, "F": 1e-15, "V": 1, "mil": 25.4e-6}


@given(st.floats(1e-3, 1e3), st.sampled_from(list(SCALES)))
def test_numbers_have_spices_own_scales(number, scale):
    assert Scope().value(f"{number!r}{scale}") == pytest.approx(number * SCALES[scale], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "value"),
    [("{b^2 + f(a)}", 40), ("'max(a, b) / 2'", 3), ("loop", None), ("1/0", None), ("__import__(os)", None)],
)
def test_expressions_use_parameters_and_functions_and_nothing_else(expression, value):
    scope = Scope(statements(".param b = {3*a} a=2 loop={loop+1}\n.func f(x) {x*a}"))
    assert scope.value(expression) == value


def test_a_clock_inside_a_subcircuit_has_the_period_that_its_instance_gives():
    text = ".param f=50k\nX1 a clock t={1/f}\n.subckt clock p t=1\nV1 p 0 PULSE(0 1 1m 0 0 {t/2} {t})\n.ends"
    (timing,) = source_timings(statements(text))
    assert (timing.start, timing.period) == pytest.approx((1e-3, 20e-6))


@pytest.mark.parametrize(
    ("periods", "common"), [((10e-6, 3.333e-6), 10e-6), ((4e-6, 6e-6), 12e-6), ((1e-6, 1.01e-6), None)]
)
def test_the_common_period_holds_a_whole_number_of_each(periods, common):
    assert common_period(periods) == pytest.approx(common)
