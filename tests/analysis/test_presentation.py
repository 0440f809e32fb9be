import csv

import numpy as np
import pytest

import chargebench
from analysis.plots.canvas import thinned


def test_thinning_keeps_a_peak_of_one_point():
    x, y = np.arange(1e6), np.zeros(1_000_000)
    y[123_457], y[654_321] = 5, -3
    _, kept = thinned(x, y)
    assert len(kept) < 7000
    assert (kept.max(), kept.min()) == (5, -3)


def test_a_result_converts_to_csv_and_pandas_alike(tmp_path):
    run = chargebench.run("pll-charger", csv="out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["current"]) for row in rows] == list(run.to_pandas()["current"])
    assert float(rows[-1]["time"]) == pytest.approx(run["duration"])


def test_a_notebook_shows_a_table_and_a_plot_and_keeps_text_as_text(cell):
    page = chargebench.run("pll-charger", cell=cell.updated(name=r"<script>$\oops$"))._repr_html_()
    assert "<table>" in page and "<img " in page and "<script>" not in page


def test_every_axis_of_a_plot_has_its_unit():
    axes = chargebench.run("pll-charger").figure().axes
    assert [each.get_ylabel() for each in axes] == ["voltage (V)", "current (A)", "soc"]
    assert axes[-1].get_xlabel() == "time (min)"
