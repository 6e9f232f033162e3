"""Code from outside jaxcap is known only by the program that it traces to now.

Its name, source or identity would miss a changed global, attribute, closure or helper.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from hashlib import sha256
from typing import Any, NamedTuple
from uuid import uuid4

import jax
from jax._src import config
from jax.extend.mlir.ir import SymbolTable

#: JAX remembers the traces of `jit`, `scan` and the like by function, but only for one value of this.
_attempt = jax.make_user_context()
#: From JAX 0.12, larger constants become hidden arguments, and so are missing from a program's text.
_embedding = getattr(config, "embedded_constants_max_bytes", nullcontext)
_OUTSIDE_THE_TEXT = re.compile(r"custom_call @\w*callback|stablehlo\.(send|recv)|dense_resource")


class Program(NamedTuple):
    lowered: Any
    #: None if the program calls back to Python or has hidden inputs, so that its text is not all of it.
    digest: str | None


@contextmanager
def afresh() -> Iterator[None]:
    """Within this, JAX reuses no earlier trace."""
    with _attempt(uuid4().int), _embedding(2**31 - 1):
        yield


def trace(function: Callable[..., Any], *arrays: Any) -> Program:
    with afresh():
        lowered: Any = jax.jit(function, keep_unused=True).lower(*arrays)
    text = lowered.as_text()
    main: Any = SymbolTable(lowered.compiler_ir().operation)["main"]
    whole = len(main.arguments) == len(jax.tree.leaves(arrays)) and not _OUTSIDE_THE_TEXT.search(text)
    return Program(lowered, sha256(text.encode()).hexdigest() if whole else None)
