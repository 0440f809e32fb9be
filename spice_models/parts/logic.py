"""Small logic blocks in XSPICE. Their pins are digital, but for the comparator's inputs."""

from spice_models.netlist import Block, Subcircuit
from spice_models.syntax import Value

# Slow for a gate, but nothing beside a relay, and ngspice can still resolve it many hours into a run.
GATE_DELAY = 1e-6


def gate(block: Block, kind: str) -> str:
    """The model of a gate, such as "and" or "xor"."""
    return block.model(f"{kind}_gate", f"d_{kind}", rise_delay=GATE_DELAY, fall_delay=GATE_DELAY)


def sense(block: Block, threshold: float) -> str:
    """The model of a logic input that reads a voltage. It looks only at ngspice's time points."""
    delays = {"rise_delay": GATE_DELAY, "fall_delay": GATE_DELAY}
    return block.model("sense", "adc_bridge", in_low=threshold, in_high=threshold, **delays)


def drive(block: Block, name: str, high: float) -> str:
    """The model of a logic output that gives 0 V or `high`."""
    edge = 10 * GATE_DELAY
    return block.model(name, "dac_bridge", out_low=0, out_high=high, t_rise=edge, t_fall=edge)


def _flip_flop(block: Block, start: int) -> str:
    delays = dict.fromkeys(("clk_delay", "set_delay", "reset_delay", "rise_delay", "fall_delay"), GATE_DELAY)
    return block.model(f"flop{start}", "d_dff", ic=start, **delays)


def comparator(hysteresis: Value) -> Subcircuit:
    """`out` falls once `minus` passes `plus`, and rises once it is `hysteresis` below it again."""
    block = Subcircuit("comparator", ("plus", "minus", "out"), "Comparator with hysteresis")
    block.quantity("excess", "v(minus,plus)")
    block.voltage_source("hysteresis", "shifted", "excess", hysteresis)
    block.code_model("in", ["excess", "shifted"], ["over", "near"], model=sense(block, 0))
    block.code_model("hold", "over", "over", "~near", "over", "out", "null", model=_flip_flop(block, 0))
    return block


def monostable(width: Value) -> Subcircuit:
    """A falling edge gives one pulse. Further edges during the pulse are lost."""
    block = Subcircuit("monostable", ("trigger", "out"), "Monostable, not retriggerable")
    block.code_model("one", "one", model=block.model("high", "d_pullup"))
    block.code_model("fired", "one", "~trigger", "null", "over", "out", "null", model=_flip_flop(block, 0))
    timer = block.model("timer", "d_buffer", rise_delay=width, fall_delay=GATE_DELAY)
    block.code_model("timer", "out", "over", model=timer)
    return block


def counter(bits: int, start: int = 0) -> Subcircuit:
    """It counts rising edges, from `start`. All bits change together, so a selector sees no false count."""
    outputs = [f"q{bit}" for bit in range(bits)]
    block = Subcircuit("counter", ("clock", *outputs), f"Synchronous {bits}-bit counter, lowest bit first")
    block.code_model("one", "carry0", model=block.model("high", "d_pullup"))
    for bit, q in enumerate(outputs):
        if bit:
            lower = [f"carry{bit - 1}", outputs[bit - 1]]
            block.code_model(f"carry{bit}", lower, f"carry{bit}", model=gate(block, "and"))
        block.code_model(f"next{bit}", [q, f"carry{bit}"], f"next{bit}", model=gate(block, "xor"))
        flop = _flip_flop(block, start >> bit & 1)
        block.code_model(q, f"next{bit}", "clock", "null", "null", q, "null", model=flop)
    return block


def selector(bits: int, lines: int) -> Subcircuit:
    """Of its first `lines` outputs, the one whose number is on the inputs is high."""
    inputs, outputs = [f"a{bit}" for bit in range(bits)], [f"y{line}" for line in range(lines)]
    block = Subcircuit("selector", (*inputs, *outputs), f"One-of-{lines} selector")
    for line, y in enumerate(outputs):
        address = [a if line >> bit & 1 else f"~{a}" for bit, a in enumerate(inputs)]
        block.code_model(y, address, y, model=gate(block, "and"))
    return block
