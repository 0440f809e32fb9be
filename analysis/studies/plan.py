"""Which points a study has. They are worked out from their number, so a million take no memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from chargebench_core.errors import InputError

MAX_POINTS = 1_000_000


class Plan(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> Mapping[str, Any]:
        """The parameters that this point changes."""


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values. The last axis changes fastest."""

    axes: Mapping[str, Sequence[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int) -> dict[str, Any]:
        point, stride = {}, len(self)
        for name, values in self.axes.items():
            stride //= len(values)
            point[name] = values[index // stride % len(values)]
        return point


def refuse_too_many(count: int, what: str, remedy: str) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{what} has {count:,} points, and the limit is a million. {remedy}")
