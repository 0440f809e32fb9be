"""`list`, `show` and `doctor`."""

from typing import Unpack

from analysis.description import Catalogue, Description, catalogue, describe
from analysis.health import Health, examine
from chargebench.api.outputs import check_outputs
from chargebench.api.targets import Options, TargetLike, load
from chargebench_core.errors import InputError
from chargebench_core.files import PathLike


def list() -> Catalogue:
    """The built-in circuits and cells."""
    return catalogue()


def show(target: TargetLike, *, surface: PathLike | None = None, **options: Unpack[Options]) -> Description:
    """A target's parameters, metrics, signals and assumptions. Its control surface is drawn to `surface`."""
    loaded = load(target, **options)
    if surface is not None:
        from analysis.plots.canvas import save_figure
        from analysis.plots.surface import plot_surface

        check_outputs(plot=surface)
        figure = plot_surface(loaded)
        if figure is None:
            raise InputError(f"{loaded.name} has no control surface. Leave out --surface.")
        save_figure(figure, surface)
    return describe(loaded)


def doctor() -> Health:
    """Find ngspice and test it. The result says how to install it where that is needed."""
    return examine()
