"""Users may have an `analysis.py` or a `circuits/` of their own, and Python would import those for ours."""

import sys
from importlib.util import find_spec
from pathlib import Path

_LAYERS = ("chargebench_core", "spice_models", "circuits", "analysis")


def guard_imports() -> None:
    """Raise ImportError, naming the file, if one of our packages is shadowed."""
    home = Path(__file__).resolve().parents[1]
    # `python -m chargebench` puts the working folder first, though the command needs nothing from it.
    if sys.argv[:1] == ["-m"] and "chargebench" in sys.orig_argv and Path(sys.path[0]).resolve() != home:
        del sys.path[0]
    for name in _LAYERS:
        spec = None if name in sys.modules else find_spec(name)
        origin = getattr(sys.modules.get(name), "__file__", None) or (spec and spec.origin)
        if origin and Path(origin).resolve().parent != home / name:
            raise ImportError(
                f"{origin} hides chargebench's own package '{name}'. Rename it, or move your script to "
                "another folder. The chargebench command works here as it is."
            )
