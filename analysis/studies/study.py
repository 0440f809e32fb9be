"""What the results of a sweep and of a tolerance study share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.presentation import Presentable
from analysis.studies.points import Points
from analysis.waveforms import Array
from chargebench_core.errors import SimulationError, match_name
from circuits.common.deck import DURATION
from circuits.common.target import Target

# A metric that moves by less than this share of itself shows only the solver's rounding.
_NOISE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Study(Presentable):
    """`chosen` are the metrics that the user wants to see. CSV and JSON always have them all."""

    outcomes: Points
    chosen: tuple[str, ...]

    def __getitem__(self, name: str) -> Array:
        """A metric or a varied parameter at each point, with NaN where it does not exist."""
        return self.outcomes.column(name).copy()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.heading})"

    @property
    def heading(self) -> str:
        raise NotImplementedError

    @property
    def passed(self) -> bool:
        raise NotImplementedError

    @property
    def exit_status(self) -> int:
        return SimulationError.exit_status if self.outcomes.engine_failed else int(not self.passed)

    @property
    def warnings(self) -> list[str]:
        return self.outcomes.warnings()

    @property
    def shown(self) -> list[str]:
        """The metrics for a table."""
        units = self.outcomes.units
        chosen = [name for name in self.chosen if name in units]
        return chosen or [name for name in units if name != DURATION.name] or [DURATION.name]

    @property
    def moving(self) -> list[str]:
        """The metrics worth a plot: those that were chosen, or else those that the study moves."""
        found = [name for name in self.shown if self.chosen or moves(self[name])]
        return found or self.shown[:1]

    def rows(self) -> Iterator[dict[str, Any]]:
        """A row for each point: its parameters, its metrics and its error."""
        return self.outcomes.rows()

    def _facts(self) -> dict[str, Any]:
        outcomes = self.outcomes
        return {
            "units": outcomes.units,
            "failed": len(outcomes.errors),
            "reused": outcomes.reused,
            "passed": self.passed,
            "warnings": self.warnings,
            "engine": outcomes.engine,
        }


def moves(values: Array) -> bool:
    found = values[~np.isnan(values)]
    return len(found) > 1 and bool(np.ptp(found) > _NOISE * np.abs(found).max())


def named(names: Sequence[str], known: Iterable[str], target: Target, kind: str) -> tuple[str, ...]:
    """Users' names of metrics or signals, as the target spells them. Commas may divide several."""
    words = (word for name in ([names] if isinstance(names, str) else names) for word in name.split(","))
    owner = f"{target.name} at the {target.level} level"
    return tuple(dict.fromkeys(match_name(word, known, owner, kind) for word in words))
