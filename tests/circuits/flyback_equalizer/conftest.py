from functools import cache

import pytest

import chargebench


@pytest.fixture(scope="session")
def run():
    """Run the equalizer with some parameters set. Equal runs are simulated once."""

    @cache
    def simulated(level=None, until=None, cell=None, **settings):
        return chargebench.run("flyback-equalizer", level=level, until=until, cell=cell, set=settings)

    return simulated
