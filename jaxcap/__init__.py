"""Closed-population abundance from capture-recapture and sighting data.

Names load on first use, so that the command line starts without importing JAX.
"""

from importlib import import_module
from typing import Any

from jaxcap.version import __version__

_EXPORTS = {
    "errors": ["InputError"],
    "data.captures": ["Captures"],
    "data.counts": ["Counts"],
    "data.sightings": ["Sightings"],
    "data.summary": ["summarise"],
    "engine.closed_form": ["ClosedForm"],
    "engine.equations": ["Equations"],
    "engine.lbfgs": ["LBFGS"],
    "engine.likelihood": ["Likelihood"],
    "engine.method": ["Estimate"],
    "engine.newton": ["Newton"],
    "engine.root_finders": ["Bisection", "FixedPoint"],
    "engine.status": ["Finding", "Status"],
    "models.registry": ["resolve"],
    "analysis.fit": ["fit"],
    "analysis.result": ["Fit"],
    "io.read": ["read"],
    "io.summaries": ["counts", "sightings"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["__version__", *_MODULE_OF]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'jaxcap' has no attribute {name!r}")
    return getattr(import_module(f"jaxcap.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
