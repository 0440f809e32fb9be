"""The files that commands write beside their result."""

from analysis.presentation import Presentable
from chargebench_core.files import PathLike, check_writable


def check_outputs(*paths: PathLike | None, plot: PathLike | None = None) -> None:
    """Refuse a file that could not be written before the work, and not after it."""
    if plot is not None:
        from analysis.plots.canvas import check_format

        check_format(plot)
    for path in (*paths, plot):
        if path is not None:
            check_writable(path)


def write_outputs(result: Presentable, *, csv: PathLike | None = None, plot: PathLike | None = None) -> None:
    if csv is not None:
        result.write_csv(csv)
    if plot is not None:
        result.write_plot(plot)
