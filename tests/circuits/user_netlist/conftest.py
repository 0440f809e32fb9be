from pathlib import Path

import pytest

import chargebench

# 2 V at node a, and 1 kOhm from node out to ground.
DIVIDER = """* A divider
V1 a 0 2
Rload out 0 1k
{}
.tran 1u 10u
.meas tran v_out avg v(out) from=5u to=10u
.end
"""


@pytest.fixture
def write():
    def written(text, name="my.cir", encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding=encoding)
        return name

    return written


@pytest.fixture
def divider(write):
    """Write a netlist with these lines, from line 4 on."""
    return lambda lines: write(DIVIDER.format(lines))


@pytest.fixture
def v_out(divider):
    return lambda lines, **options: chargebench.run(divider(lines), **options)["v_out"]
