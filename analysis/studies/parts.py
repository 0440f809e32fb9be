"""Parts' tolerances, and the points that follow from them: random draws, or the corners."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

from analysis.studies.plan import Grid, refuse_too_many
from analysis.studies.ranges import by_parameter
from chargebench_core.errors import InputError
from chargebench_core.files import errors_in
from chargebench_core.units import format_setting, format_value, parse_value
from circuits.common.target import Target

DISTRIBUTIONS = ("uniform", "normal")
# A normal part's tolerance is three standard deviations, and the maker sorts out what lies beyond it.
_NORMAL = NormalDist(sigma=1 / 3)
_TAIL = _NORMAL.cdf(-1)


@dataclass(frozen=True)
class Toleranced:
    """A parameter that lies within `width` of its nominal value, on either side."""

    name: str
    unit: str | None
    nominal: float
    width: float

    def at(self, deviation: float) -> float:
        """The value at a deviation from -1 to 1, to the digits that a netlist holds."""
        return float(f"{self.nominal + deviation * self.width:.12g}")

    def __str__(self) -> str:
        share = f" ({100 * self.width / abs(self.nominal):.3g} %)" if self.nominal else ""
        return f"{format_value(self.nominal, self.unit)} ± {format_value(self.width, self.unit)}{share}"


def read_parts(target: Target, parts: Mapping[str, object] | None) -> tuple[Toleranced, ...]:
    """The design file's tolerances with `parts` laid over them. A tolerance of zero takes a part out."""
    with errors_in("[tolerance]"):
        filed = by_parameter(target, target.requirements.tolerance, "the table")
    written = filed | by_parameter(target, parts or {}, "parts")
    read = [_read_part(target, name, written[name]) for name in target.fields() if name in written]
    if not any(part.width for part in read):
        raise InputError(
            "no part has a tolerance. Give one, as --part NAME=5%, or in a design file's [tolerance] table."
        )
    return tuple(part for part in read if part.width)


def _read_part(target: Target, name: str, written: object) -> Toleranced:
    field, nominal = target.fields()[name], target.values()[name]
    if field.kind is not float or not isinstance(nominal, int | float):
        advice = "Give it a value with --set first." if nominal is None else "Use `sweep` for it."
        raise InputError(f"{name} is {format_setting(nominal, field.unit)}, which has no tolerance. {advice}")
    text = str(written).strip().removeprefix("±").removeprefix("+/-").removeprefix("+-")
    with errors_in("the tolerance is wrong"):
        share = parse_value(text, "", name) if text.endswith("%") else None
        width = parse_value(text, field.unit, name) if share is None else share * abs(nominal)
    if width < 0 or (share or 0) < 0:
        raise InputError(f"the tolerance of {name} is {written}. It holds on both sides: leave out the sign.")
    if share and not nominal:
        raise InputError(f"{name} is zero, and so is {written} of it. Give its tolerance as an amount.")
    if width and field.unit and text[-1] in "0123456789.":
        raise InputError(
            f"the tolerance of {name} is {written}, which may be a share or an amount. Add % or the unit, "
            f"as 5% or {text}{field.unit}."
        )
    part = Toleranced(name, field.unit, float(nominal), width)
    with errors_in(f"a tolerance of {written} is too wide"):
        for deviation in (-1, 1):
            field.read(part.at(deviation), name)
    return part


@dataclass(frozen=True)
class Draws:
    """A draw depends only on the seed, the part's name and the run's number.

    So more runs extend a study, and another part leaves the others' values alone. Python promises that
    `random()` gives the same sequence in every release; numpy does not.
    """

    parts: tuple[Toleranced, ...]
    runs: int
    seed: int
    distribution: str

    def __len__(self) -> int:
        return self.runs

    def __getitem__(self, index: int) -> dict[str, float]:
        return {part.name: part.at(self._deviation(part.name, index)) for part in self.parts}

    def _deviation(self, name: str, index: int) -> float:
        draw = random.Random(f"{self.seed} {name.lower()} {index}").random()
        if self.distribution == "uniform":
            return 2 * draw - 1
        return _NORMAL.inv_cdf(_TAIL + draw * (1 - 2 * _TAIL))


def corners(parts: tuple[Toleranced, ...]) -> Grid:
    """Every combination of the parts' extremes."""
    remedy = "Leave out --worst-case to rank the parts, and keep those that matter."
    refuse_too_many(2 ** len(parts), f"the worst case of {len(parts)} parts", remedy)
    return Grid({part.name: (part.at(-1), part.at(1)) for part in parts})
