"""The words with which cyclers and chargers say what they are doing."""

import re
from functools import lru_cache

_DIRECTIONS = (
    (
        0,
        r"^(r|o|p|ocv|off)$|rest|pause|pau$|idle|wait|relax|stand.?by|stop|done|full|complete|not.?charg|搁置|静置",
    ),
    (-1, r"^d$|disch|dchg|dchr|dsch|dsg|\bdis\b|\bdch\b|d[eé]charg|entlad|descarga|放电"),
    (1, r"^c$|charg|chg|chrg|\bcha\b|laden|carga|充电"),
)


@lru_cache(maxsize=1024)
def direction_of(mode: str) -> int | None:
    """1 for a charge, -1 for a discharge, 0 for a rest, and None where the word does not say."""
    word = mode.lower().replace("_", " ").strip(" .*")
    return next((direction for direction, pattern in _DIRECTIONS if re.search(pattern, word)), None)
