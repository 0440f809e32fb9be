"""A tolerance study, for a reader."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from analysis.presentation import Table
from analysis.studies.statistics import CONFIDENCE
from analysis.studies.study import moves
from chargebench_core.units import format_setting, format_value

if TYPE_CHECKING:
    from analysis.studies.tolerance import Tolerance

# A part with a smaller share of the variance is left to --json.
_LEAST_SHARE = 0.005


def tolerance_tables(study: "Tolerance") -> list[Table]:
    parts = Table(study.heading, ("part", "value"), [(part.name, str(part)) for part in study.parts])
    columns = ("nominal", "mean", "std", "min", "max") if study.draws else ("nominal", "min", "max")
    spreads = [(name, *(_figure(study, name, column) for column in columns)) for name in study.shown]
    tables = [
        parts,
        Table("Spread", ("metric", *columns), spreads),
        Table("Corners", ("metric", "lowest at", "highest at"), [] if study.draws else [*_corners(study)]),
        Table("Parts by their effect", ("metric", "part", "at its top", "share"), [*_effects(study)]),
    ]
    return [*(table for table in tables if table.rows), _yield(study)]


def _figure(study: "Tolerance", name: str, column: str) -> str:
    value = study.metrics[name][column]
    rounding = column == "std" and value is not None and not moves(study[name])
    return format_setting(0 if rounding else value, study.outcomes.units[name])


def _corners(study: "Tolerance") -> Iterator[tuple[str, ...]]:
    for name in study.shown:
        matter = {effect["part"] for effect in study.effects[name] if effect["share"] > 1e-6}
        parts = [part for part in study.parts if part.name in matter] or study.parts
        if moves(values := study[name]):
            ends = (study.outcomes.plan[int(pick(values))] for pick in (np.nanargmin, np.nanargmax))
            texts = (
                ", ".join(f"{p.name} {'+' if end[p.name] > p.nominal else '-'}" for p in parts)
                for end in ends
            )
            yield name, *texts


def _effects(study: "Tolerance") -> Iterator[tuple[str, ...]]:
    for name in study.shown:
        strong = [effect for effect in study.effects[name] if effect["share"] >= _LEAST_SHARE]
        for place, effect in enumerate(strong):
            change = "+" * (effect["effect"] > 0) + format_value(
                effect["effect"], study.outcomes.units[name], 3
            )
            yield "" if place else name, effect["part"], change, f"{100 * effect['share']:.0f} %"


def _yield(study: "Tolerance") -> Table:
    if not study.limits:
        return Table(
            "Yield", (), (), ["There is none without limits. Give them in a design file's [limits]."]
        )
    rows = [
        (limit.metric, str(limit), str(misses), "fail" if misses else "pass")
        for limit in study.limits
        for misses in [study.misses(limit)]
    ]
    verdict = f"{study.passes} of {study.runs} {'runs' if study.draws else 'corners'} meet every limit"
    if interval := study.yield_interval:
        share, low, high = (format_value(100 * x, "%") for x in (study.passes / study.runs, *interval))
        verdict += f": a yield of {share} ({low} to {high} at {100 * CONFIDENCE:g} % confidence)"
    return Table("Yield", ("metric", "limit", "misses", "status"), rows, [f"{verdict}."])
