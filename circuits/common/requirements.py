"""What a design file asks of a design: limits on metrics, its parts' ratings, and their tolerances."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from chargebench_core.errors import InputError
from chargebench_core.files import as_table, errors_in
from spice_models.parts.part import Ratings


@dataclass(frozen=True)
class Requirements:
    """The tables as users wrote them. Units are read once the metric or the parameter is known."""

    limits: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    ratings: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    tolerance: Mapping[str, object] = field(default_factory=dict)


TABLES = ("limits", "ratings", "tolerance")


def read_requirements(tables: Mapping[str, Any]) -> Requirements:
    """The requirements among a design file's tables."""
    limits, ratings, tolerance = (as_table(tables.get(name, {}), f"[{name}]") for name in TABLES)
    for name, bounds in limits.items():
        limits[name] = as_table(bounds, f"[limits] {name}", ("min", "max"))
        if not bounds:
            raise InputError(f"[limits] {name} is empty. Give it a min, a max or both.")
    for name, given in ratings.items():
        ratings[name] = as_table(given, f"[ratings] {name}", Ratings.fields())
        with errors_in(f"[ratings] {name}"):
            Ratings.from_table(ratings[name])
    return Requirements(limits, ratings, tolerance)
