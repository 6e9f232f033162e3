"""Closed-population abundance from capture-recapture and sighting data.

The names in `__init__.pyi` load on first use, so that the command line starts without importing JAX.
"""

import lazy_loader

from jaxcap.runtime import installation as _installation  # noqa: F401  (it hashes the source as imported)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
