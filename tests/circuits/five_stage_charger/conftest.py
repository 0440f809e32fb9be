import pytest

import chargebench


@pytest.fixture
def charge():
    """Run the charger with some parameters changed."""

    def run(level="averaged", cell=None, until=None, **settings):
        return chargebench.run("five-stage-charger", level=level, cell=cell, until=until, set=settings)

    return run
