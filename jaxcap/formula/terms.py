"""The right side of a formula, expanded into terms. formulaic parses it and evaluates nothing."""

import re
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

from jaxcap.errors import InputError

MAX_TERMS = 5000
_PLAIN_SUM = re.compile(r"\s*(1|[A-Za-z_]\w*)(\s*\+\s*[A-Za-z_]\w*)*\s*", re.ASCII)


class Terms(NamedTuple):
    intercept: bool
    #: Each term is its factors, as Python expressions. A quoted name appears as Q('name').
    terms: tuple[tuple[str, ...], ...]


@lru_cache(maxsize=256)
def parse_terms(formula: str) -> Terms:
    # Importing formulaic takes longer than most fits, and a plain sum does not need it.
    if _PLAIN_SUM.fullmatch(formula):
        names = dict.fromkeys(name.strip() for name in formula.split("+"))
        return Terms(True, tuple((name,) for name in names if name != "1"))
    if not formula.strip():
        raise InputError("Nothing follows the '~'. Write '~ 1' for a constant capture probability.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _expand(re.sub(r"`([^`]*)`", lambda name: f"Q({name[1]!r})", formula))
    except InputError:
        raise
    except Exception as error:  # formulaic lets many kinds of error through on malformed text
        reason = str(error).partition("\n")[0]
        raise InputError(f"Cannot read the formula '{formula.strip()}': {reason}") from None


def _expand(formula: str) -> Terms:
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.NONE)
    if _size(parser.get_ast(formula)) > MAX_TERMS:
        raise InputError(f"The formula '{formula.strip()}' expands to more than {MAX_TERMS} terms.")
    parsed = [term.factors for term in parser.get_terms(formula).root]
    terms = [tuple(map(_expression, factors)) for factors in parsed if [f.expr for f in factors] != ["1"]]
    return Terms(len(terms) < len(parsed), tuple(sorted(terms, key=len)))


def _expression(factor: Any) -> str:
    kind = factor.eval_method.value
    if kind == "literal":
        raise InputError(f"A formula cannot use {factor.expr} as a term. For arithmetic write I(2 * weight).")
    return f"Q({factor.expr!r})" if kind == "lookup" and not factor.expr.isidentifier() else str(factor.expr)


def _size(node: Any) -> float:
    """An upper bound on the work of expanding a parsed formula, found without expanding it."""
    if not hasattr(node, "operator"):
        return 1
    sizes = [_size(argument) for argument in node.args]
    if len(sizes) < 2 or node.operator.symbol in "+-":
        return sum(sizes)
    if node.operator.symbol in ("**", "^"):
        power = str(getattr(node.args[1], "token", ""))
        if not power.isdigit():
            raise InputError("A power in a formula must be a whole number, as in (y1 + y2 + y3)^2.")
        return min(max(sizes[0], 2) ** min(int(power), 64), MAX_TERMS + 1)
    return sizes[0] * sizes[1] + (0 if node.operator.symbol == ":" else sum(sizes))
