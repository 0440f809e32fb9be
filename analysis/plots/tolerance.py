"""A tolerance study: each metric's histogram with its limits, beside the parts' effects on it."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.canvas import literal
from analysis.plots.scales import scaled, tiles
from analysis.studies.study import MOST_PLOTTED, moves

if TYPE_CHECKING:
    from analysis.studies.tolerance import Tolerance

_MOST_PARTS = 8


def plot_tolerance(study: "Tolerance") -> Figure:
    limited = [limit.metric for limit in study.limits]
    metrics = study.plotted if study.chosen else [*dict.fromkeys([*limited, *study.plotted])][:MOST_PLOTTED]
    figure, axes = tiles(2 * len(metrics), study.heading, height=2.1 if len(metrics) > 1 else 3.2)
    for metric, left, right in zip(metrics, axes[::2], axes[1::2], strict=True):
        _histogram(left, study, metric)
        _effects(right, study, metric)
    lines = {line.get_label(): line for each in axes[::2] for line in each.get_lines()}
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _histogram(axes: Axes, study: "Tolerance", metric: str) -> None:
    values = study[metric]
    scale, label = scaled(metric, study.outcomes.units[metric], values)
    found = values[~np.isnan(values)] / scale
    if moves(found):
        axes.hist(found, bins=int(np.clip(np.sqrt(len(found)), 10, 60)), edgecolor="white", linewidth=0.4)
    elif len(found):
        axes.bar(found[0], len(found), 2e-3 * abs(found[0]) or 1)
        axes.margins(x=4)
    if (nominal := study.nominal.get(metric)) is not None:
        axes.axvline(nominal / scale, color="0.15", linestyle=":", label="nominal")
    for limit in (limit for limit in study.limits if limit.metric == metric):
        for bound in {limit.at_least, limit.at_most}:
            if bound is not None:
                axes.axvline(bound / scale, color="C3", linestyle="--", label="limit")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(xlabel=label, ylabel="runs" if study.draws else "corners")


def _effects(axes: Axes, study: "Tolerance", metric: str) -> None:
    ranked = study.effects[metric][:_MOST_PARTS][::-1]
    if not ranked:
        axes.set_axis_off()
        return
    effects = np.array([each["effect"] for each in ranked])
    scale, label = scaled(f"change in {metric}", study.outcomes.units[metric], effects)
    axes.barh([literal(each["part"]) for each in ranked], effects / scale, 0.6, color="C1")
    axes.axvline(0, color="0.15", linewidth=0.8)
    reach = 1.1 * np.abs(effects).max() / scale or 1
    axes.set(xlim=(-reach, reach), ylim=(-0.8, len(ranked) - 0.2), xlabel=f"{label}, part at its top")
    axes.xaxis.set_major_locator(MaxNLocator(5, symmetric=True))
