"""A run's waveforms against time."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from analysis.plots.canvas import labelled, literal, panels, thinned, time_axis
from analysis.result import Event
from analysis.waveforms import Waveforms

_MOST_EVENTS = 12


def plot_waveforms(waveforms: Waveforms, title: str, events: Sequence[Event] = ()) -> Figure:
    """One panel for each group of signals, with events as dashed lines."""
    groups: dict[str, list[str]] = {}
    for name, panel in waveforms.panels.items():
        groups.setdefault(panel, []).append(name)
    figure, axes = panels(max(len(groups), 1), title)
    span = waveforms.time[-1] - waveforms.time[0]
    seconds, label = time_axis(span)
    for each, (panel, names) in zip(axes, groups.items(), strict=False):
        for name in names:
            each.plot(*thinned(waveforms.time / seconds, waveforms[name]), linewidth=1.2, label=literal(name))
        each.set_ylabel(labelled(panel, waveforms.units.get(names[0])))
        low, high = each.get_ylim()
        # A flat signal would otherwise be magnified until its numerical noise fills the panel.
        if high - low < (least := 2e-3 * max(abs(low), abs(high))):
            each.set_ylim(low - least, high + least)
        if len(names) > 1:
            each.legend(
                fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(names) // 9
            )
    written = -span
    for event in events if len(events) <= _MOST_EVENTS else ():
        for each in axes:
            each.axvline(event.time / seconds, color="0.5", linestyle="--", linewidth=0.8)
        near = [other.name for other in events if 0 <= other.time - event.time < 0.025 * span]
        if event.time - written >= 0.025 * span:
            place, frame = (event.time / seconds, 1.03), ("data", "axes fraction")
            axes[0].annotate(literal(near[-1]), place, xycoords=frame, rotation=30, fontsize="small")
            written = event.time
    axes[-1].set_xlabel(label)
    return figure
