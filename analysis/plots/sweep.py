"""Sweeps: a metric against a parameter, a heat map of two parameters, or overlaid waveforms."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.plots.canvas import labelled, literal, panels, time_axis
from analysis.plots.scales import scaled, steady, tiles
from analysis.studies.point import describe_settings
from chargebench_core.units import format_setting

if TYPE_CHECKING:
    from analysis.studies.size import Sizing
    from analysis.studies.sweep import Sweep

_MOST_IN_LEGEND, _MOST_MARKERS, _MOST_TICKS = 12, 60, 6


def plot_sweep(sweep: "Sweep") -> Figure:
    if sweep.signals:
        return _overlay(sweep)
    varied = [name for name, values in sweep.grid.axes.items() if len(values) > 1] or [*sweep.grid.axes][:1]
    metrics = sweep.plotted
    figure, axes = tiles(len(metrics), sweep.heading)
    for each, metric in zip(axes, metrics, strict=True):
        (_heat_map if len(varied) == 2 else _curves)(each, sweep, varied, metric)
    if len(varied) > 2:
        _legend(figure, axes[0])
    return figure


def _curves(axes: Axes, sweep: "Sweep", varied: list[str], metric: str) -> None:
    """Against the first parameter, with a curve for each combination of the others."""
    target, values = sweep.outcomes.target, sweep.grid.axes[varied[0]]
    x = _parameter_axis(axes, varied[0], target.fields()[varied[0]].unit, values)
    scale, label = scaled(metric, sweep.outcomes.units[metric], sweep[metric])
    curves, order = (sweep[metric] / scale).reshape(len(values), -1).T, np.argsort(x)
    others = product(*(sweep.grid.axes[name] for name in varied[1:]))
    for y, settings, colour in zip(curves, others, _colours(len(curves)), strict=True):
        axes.plot(
            x[order],
            y[order],
            "o" * (len(x) <= _MOST_MARKERS) + "-" * _numeric(values),
            markersize=4,
            color=colour,
            label=literal(describe_settings(target, dict(zip(varied[1:], settings, strict=True)))),
        )
    if len(missing := x[np.isnan(curves).any(axis=0)]):
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(missing, np.zeros(len(missing)), "C3x", label="_missing", **place)
        axes.set_title("× has no value", loc="right", fontsize="small", color="C3")
    axes.set_ylabel(label)
    steady(axes)


def _parameter_axis(axes: Axes, name: str, unit: str | None, values: Sequence[Any]) -> Any:
    """Label the x axis, and return where the values lie on it."""
    if not _numeric(values):
        _value_ticks(axes.xaxis, name, unit, values)
        return np.arange(len(values))
    scale, label = scaled(name, unit, np.array(values, float))
    x = np.array(values) / scale
    axes.set_xlabel(label)
    # Logarithmic where the values span a decade or more and crowd at its low end.
    if x.min() > 0 and x.max() >= 10 * x.min() and np.median(x) < 0.7 * (x.min() + x.max()) / 2:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        few = (1, 2, 5) if x.max() < 300 * x.min() else ()
        axes.xaxis.set_minor_formatter(lambda v, _: f"{v:g}" if int(f"{v:.0e}"[0]) in few else "")
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return x


def _heat_map(axes: Axes, sweep: "Sweep", varied: list[str], metric: str) -> None:
    """One tile for each point, whatever the spacing. A point without the metric is grey."""
    columns, rows = (sweep.grid.axes[name] for name in varied)
    orders = [np.argsort(v) if _numeric(v) else np.arange(len(v)) for v in (columns, rows)]
    scale, label = scaled(metric, sweep.outcomes.units[metric], sweep[metric])
    values = (sweep[metric] / scale).reshape(len(columns), len(rows))[np.ix_(*orders)].T
    colours = colormaps["viridis"].with_extremes(bad="0.85")
    image = axes.imshow(values, origin="lower", aspect="auto", cmap=colours, interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label=label).formatter.set_useOffset(False)  # type: ignore[attr-defined]
    axes.grid(visible=False)
    for axis, name, order in zip((axes.xaxis, axes.yaxis), varied, orders, strict=True):
        unit = sweep.outcomes.target.fields()[name].unit
        _value_ticks(axis, name, unit, [sweep.grid.axes[name][n] for n in order])


def _value_ticks(axis: Axis, name: str, unit: str | None, values: Sequence[Any]) -> None:
    """An axis on which the values lie at 0, 1, 2 and so on."""
    if _numeric(values):
        scale, label = scaled(name, unit, np.array(values, float))
        texts = [f"{value / scale:.4g}" for value in values]
    else:
        label, texts = labelled(name, None), [literal(format_setting(value, unit)) for value in values]
    axis.set_ticks(range(0, len(values), math.ceil(len(values) / _MOST_TICKS)))
    axis.set_major_formatter(FuncFormatter(lambda place, _: texts[min(max(round(place), 0), len(texts) - 1)]))
    axis.set_label_text(label)
    if axis is axis.axes.xaxis and max(map(len, texts)) > 8:
        axis.set_tick_params(labelrotation=20, labelsize="small")


def _overlay(sweep: "Sweep") -> Figure:
    points = sweep.outcomes
    figure, axes = panels(len(sweep.signals), sweep.heading)
    traces = dict(sorted(points.traces.items()))
    seconds, label = time_axis(max(trace.time[-1] for each in traces.values() for trace in each.values()))
    for each, name in zip(axes, sweep.signals, strict=True):
        for (index, signals), colour in zip(traces.items(), _colours(len(traces)), strict=True):
            trace, text = signals[name], literal(points.describe(index))
            each.plot(np.divide(trace.time, seconds), trace.values, linewidth=1.2, color=colour, label=text)
            each.set_ylabel(labelled(name, trace.unit))
        steady(each)
    axes[-1].set_xlabel(label)
    _legend(figure, axes[0])
    return figure


def _legend(figure: Figure, axes: Axes) -> None:
    """Of many curves it names a few, and the colours run in order between them."""
    lines = [line for line in axes.get_lines() if line.get_label() != "_missing"]
    some = np.unique(np.linspace(0, len(lines) - 1, _MOST_IN_LEGEND).round().astype(int))
    figure.legend(handles=[lines[n] for n in some], loc="outside right center", fontsize="small")
    longest = max(len(str(line.get_label())) for line in lines)
    figure.set_figwidth(figure.get_figwidth() + 0.07 * longest)


def _colours(count: int) -> list[Any]:
    return list(colormaps["viridis"](np.linspace(0, 0.88, count))) if count > 1 else ["C0"]


def _numeric(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def plot_sizing(sizing: "Sizing") -> Figure:
    """The runs of the search, the target, and the value that was chosen."""
    search, curve = sizing.search, sizing.search.curve
    figure, (axes,) = tiles(1, sizing.heading)
    x = _parameter_axis(axes, search.name, search.target.fields()[search.name].unit, list(curve))
    scale, label = scaled(search.metric, search.unit, metrics := np.array(list(curve.values())))
    chosen = list(curve).index(sizing.value)
    axes.plot(x, metrics / scale, "o-", markersize=4, label="simulated")
    axes.axhline(search.goal / scale, color="0.4", linestyle="--", label="target")
    axes.plot(x[chosen], metrics[chosen] / scale, "C3D", label=literal(search.setting(sizing.value)))
    axes.set_ylabel(label)
    axes.legend()
    return figure
