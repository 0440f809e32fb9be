"""Making ngspice find the moment at which a condition changes, however long its steps are."""

from spice_models.netlist import Netlist
from spice_models.syntax import GROUND


def watch(netlist: Netlist, node: str, condition: str, resolution: float) -> str:
    """Return a condition that follows `condition` within about `resolution` seconds.

    The condition charges a small RC from 1 V to 2 V; near 0 V the relative step control is never content.
    The R is a switch that never turns on. ngspice rejects each step that takes a switch's control most of
    the way to its threshold, and so it closes in on the moment at which the condition becomes true.
    """
    netlist.behavioural_current(node, GROUND, node, f"({condition}) ? 2 : 1")
    netlist.switch(node, node, GROUND, node, GROUND, netlist.model("watcher", "sw", vt=2.01, ron=1, roff=1))
    netlist.capacitor(node, node, GROUND, resolution)
    if netlist.skip_operating_point:
        netlist.start(node, 1)
    return f"(v({node}) > 1.5)"
