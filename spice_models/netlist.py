"""Netlists, built with PySpice. This wrapper refuses what PySpice lets through and keeps lines in order."""

import logging
import re
from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import TYPE_CHECKING, Self

from PySpice.Spice.Netlist import Netlist as PySpiceNetlist

from spice_models.syntax import Value, Waveform, comment, continued, literal, number

if TYPE_CHECKING:
    from spice_models.parts.part import Part

# It warns of node names such as `in`, which only its own attribute access cannot take.
logging.getLogger("PySpice.Spice.Netlist.Node").setLevel(logging.ERROR)

_PROBE = re.compile(r"\b[vi]\([^()]*\)")
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")


@lru_cache(maxsize=1024, typed=True)
def _element(letter: str, /, *words: str, **values: str) -> tuple[str, str]:
    """An element's full name and its statement. The points of a study share nearly all of these."""
    element = getattr(PySpiceNetlist(), letter)(*words, **values)
    return element.name, str(element)


class Block:
    """Elements in the order of the schematic. Names go without their letter: "charge" makes `Rcharge`."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.subcircuits: dict[str, Subcircuit] = {}
        self.models: dict[str, str] = {}
        self.values: dict[str, Value] = {}
        self.placed: dict[str, Part] = {}
        self.names_used: set[str] = set()
        self._element_names: set[str] = set()

    def comment(self, text: str) -> None:
        """Start a group of elements with what it is for."""
        self.lines += ["", *comment(text)] if self.lines else comment(text)

    def resistor(self, name: str, a: str, b: str, ohms: Value) -> None:
        self.values[f"R{name}"] = ohms
        self._add(_element("R", name, a, b, self._literal(ohms)))

    def capacitor(self, name: str, a: str, b: str, farads: Value) -> None:
        self.values[f"C{name}"] = farads
        self._add(_element("C", name, a, b, self._literal(farads)))

    def inductor(self, name: str, a: str, b: str, henries: Value) -> None:
        self.values[f"L{name}"] = henries
        self._add(_element("L", name, a, b, self._literal(henries)))

    def voltage_source(self, name: str, plus: str, minus: str, volts: Value | Waveform = 0) -> None:
        """With no value it is an ammeter, read as `i(vNAME)`."""
        self._add(_element("V", name, plus, minus, self._source(f"V{name}", volts)))

    def current_source(self, name: str, start: str, end: str, amps: Value | Waveform) -> None:
        """The current leaves node `start` and enters node `end`."""
        self._add(_element("I", name, start, end, self._source(f"I{name}", amps)))

    def behavioural_voltage(self, name: str, plus: str, minus: str, expression: str) -> None:
        self._add(_element("B", name, plus, minus, v=self._noted(expression)))

    def behavioural_current(self, name: str, start: str, end: str, expression: str) -> None:
        """The current leaves node `start` and enters node `end`."""
        self._add(_element("B", name, start, end, i=self._noted(expression)))

    def transconductance(
        self, name: str, start: str, end: str, plus: str, minus: str, siemens: Value
    ) -> None:
        """A current in proportion to v(plus, minus). It costs far less than a B source."""
        self._add(_element("VCCS", name, start, end, plus, minus, self._literal(siemens)))

    def quantity(self, node: str, expression: str) -> str:
        """Work out a quantity on a node of its own, and return how to read it."""
        self.behavioural_voltage(node, node, "0", expression)
        return f"v({node})"

    def integrator(self, node: str, rate: str) -> str:
        """A state whose derivative is `rate`. Give its start with `Netlist.start`."""
        self.behavioural_current(node, "0", node, rate)
        self.capacitor(node, node, "0", 1)
        return f"v({node})"

    def diode(self, name: str, anode: str, cathode: str, model: str) -> None:
        self._add(_element("D", name, anode, cathode, model=model))

    def mosfet(self, name: str, drain: str, gate: str, source: str, model: str) -> None:
        """A three-terminal power MOSFET, for a `vdmos` model."""
        full_name, _ = _element("M", name, drain, gate, source, source, model=model)
        # PySpice always writes a bulk pin, which a VDMOS would take for its junction temperature.
        self._add((full_name, f"{full_name} {drain} {gate} {source} {model}"))

    def switch(self, name: str, a: str, b: str, control: str, reference: str, model: str) -> None:
        self._add(_element("S", name, a, b, control, reference, model=model))

    def code_model(self, name: str, *ports: str | Sequence[str], model: str) -> None:
        """An XSPICE element. A list of nodes is a vector port."""
        nodes = [port if isinstance(port, str) else f"[{' '.join(port)}]" for port in ports]
        self._add(_element("A", name, *nodes, model=model))

    def model(self, name: str, kind: str, **values: Value | Sequence[Value]) -> str:
        """Declare a `.model` once, and return its name. Write `is_` and `lambda_` for Python's keywords."""
        words = [
            f"{key.rstrip('_')}=[{' '.join(map(self._literal, value))}]"
            if isinstance(value, list | tuple)
            else f"{key.rstrip('_')}={self._literal(value)}"  # type: ignore[arg-type]
            for key, value in values.items()
        ]
        statement = f".model {name} {kind}({' '.join(words)})" if words else f".model {name} {kind}"
        if self.models.setdefault(name.lower(), statement) != statement:
            raise ValueError(f"two different models are named {name}")
        return name

    def instance(self, name: str, subcircuit: "Subcircuit", *nodes: str, **parameters: Value) -> None:
        """Use a subcircuit. Its inner nodes are read as `v(xNAME.node)`."""
        if len(nodes) != len(subcircuit.pins):
            raise ValueError(f"{subcircuit.name} has the pins {subcircuit.pins}, but got {nodes}")
        for needed in (*subcircuit.subcircuits.values(), subcircuit):
            known = self.subcircuits.setdefault(needed.name.lower(), needed)
            if known is not needed and known.definition() != needed.definition():
                raise ValueError(f"two different subcircuits are named {needed.name}")
        self.names_used |= subcircuit.names_used - set(subcircuit.defaults)
        self.values |= {f"X{name}.{inner}": value for inner, value in subcircuit.values.items()}
        self.placed |= {f"{name}.{inner}": part for inner, part in subcircuit.placed.items()}
        given = {key: self._literal(value) for key, value in parameters.items()}
        self._add(_element("X", name, subcircuit.name, *nodes, **given))

    def place(self, name: str, part: "Part", *nodes: str) -> None:
        """Use a part that has a datasheet. A vendor's model can then take its place."""
        self.placed[name] = part
        self.instance(name, part.subcircuit(), *nodes)

    def verbatim(self, statement: str) -> None:
        """A statement that is already SPICE. Never pass users' text that has not been checked."""
        self.lines += continued(statement)

    def _add(self, element: tuple[str, str]) -> None:
        name, statement = element
        if name.lower() in self._element_names:
            raise ValueError(f"two elements are named {name}; SPICE ignores letter case")
        self._element_names.add(name.lower())
        self.lines += continued(statement)

    def _noted(self, expression: str) -> str:
        self.names_used.update(_NAME.findall(_PROBE.sub("", expression)))
        return expression

    def _literal(self, value: Value) -> str:
        return literal(self._noted(value) if isinstance(value, str) else value)

    def _source(self, name: str, value: Value | Waveform) -> str:
        if isinstance(value, Waveform):
            return self._noted(value.text)
        self.values[name] = value
        return self._literal(value)

    def _body(self) -> list[str]:
        return [*self.lines, *(line for model in self.models.values() for line in continued(model))]


class Subcircuit(Block):
    """A block with pins. `defaults` are its own parameters; it also sees those of the netlist."""

    def __init__(self, name: str, pins: Sequence[str], purpose: str, **defaults: float) -> None:
        super().__init__()
        self.name, self.pins, self.purpose, self.defaults = name, tuple(pins), purpose, defaults

    def definition(self) -> list[str]:
        """The lines from its comment to `.ends`."""
        defaults = [f"{key}={number(value)}" for key, value in self.defaults.items()]
        head = " ".join([".subckt", self.name, *self.pins, *(["params:", *defaults] if defaults else [])])
        return [*comment(self.purpose), *continued(head), *self._body(), f".ends {self.name}"]


class Netlist(Block):
    """A whole circuit. Of `parameters`, only those that an expression uses become `.param` lines."""

    def __init__(self, title: str, parameters: Mapping[str, tuple[float, str]] | None = None) -> None:
        super().__init__()
        self.title = title
        self.notes: list[str] = []
        self.parameters: dict[str, tuple[Value, str]] = dict(parameters or {})
        # The trapezoidal rule rings after each of a controller's edges; Gear does not.
        self.options: dict[str, float | str] = {"method": "gear"}
        self.initial: dict[str, float] = {}
        self.controllers: list[str] = []
        self.skip_operating_point = False
        self.vendor_dialect = False

    def copy(self) -> Self:
        """A netlist that can be added to without changing this one."""
        twin = copy(self)
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def define(self, name: str, value: Value, meaning: str) -> str:
        """Add a `.param`, which may follow from earlier ones, and return its name."""
        self.parameters[name] = (self._noted(value) if isinstance(value, str) else value, meaning)
        return name

    def start(self, node: str, volts: float) -> None:
        """Hold a node at this voltage while the operating point is found (`.ic`)."""
        self.initial[node] = volts

    def render(self) -> str:
        """The circuit's text, without an analysis or `.end`."""
        groups = [
            [*comment(self.title), *(line for note in self.notes for line in comment(note))],
            [
                line
                for name, (value, meaning) in self.parameters.items()
                if name in self.names_used
                for line in (*comment(meaning), f".param {name}={literal(value)}")
            ],
            *(subcircuit.definition() for subcircuit in self.subcircuits.values()),
            self._body(),
            [*self._statement(".ic", {f"v({node})": volts for node, volts in self.initial.items()})],
            self._statement(".options", self.options),
        ]
        return "\n\n".join("\n".join(group) for group in groups if group) + "\n"

    @staticmethod
    def _statement(keyword: str, values: Mapping[str, float | str]) -> list[str]:
        words = [
            f"{key}={value if isinstance(value, str) else number(value)}" for key, value in values.items()
        ]
        return continued(" ".join([keyword, *words])) if words else []
