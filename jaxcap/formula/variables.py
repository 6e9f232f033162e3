"""The factors of a formula as functions of the data.

A formula reaches only columns and the transforms listed here. Its syntax tree is walked, never executed.
"""

import ast
import operator
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.protocol import source_of
from jaxcap.engine.numerics.arrays import Array, Numeric, divide, namespace
from jaxcap.errors import InputError, NotApplicableError, suggest
from jaxcap.formula import splines

LATENT = ("h", "h2", "h3")
RESERVED = ("t", "b", *LATENT)
ELEMENTWISE = ("log", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos")
FUNCTIONS = (*ELEMENTWISE, "I", "C", "Q", "center", "scale", "term", *splines.LEAST)
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(frozen=True, eq=False)
class Variable:
    label: str
    #: Data to values, shaped occasions by rows; an axis along which nothing varies has length 1.
    evaluate: Callable[[Captures], Array]
    by_animal: bool = False
    by_occasion: bool = False
    #: For a factor: each level's name and value, the reference first.
    levels: tuple[tuple[str, float], ...] | None = None
    #: The covariates that it reads.
    columns: tuple[str, ...] = ()
    #: "t", "b", "h", "h2" or "h3" for the model's own terms.
    role: str = ""
    #: For a spline: its columns, which take its place in a term.
    parts: tuple["Variable", ...] = ()


def variable(expression: str, data: Captures) -> Variable:
    """Resolve one factor against the columns of `data`."""
    if expression.isidentifier():
        return _bare_name(expression, data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(expression.strip(), mode="eval").body
        return _resolve(tree, data)
    except (SyntaxError, RecursionError, OverflowError, UnicodeError):
        raise InputError(f"Cannot read the term '{expression}'.") from None


def _names(data: Captures) -> list[str]:
    return [*data.covariates, *getattr(data, "occasion_covariates", ())]


def _bare_name(name: str, data: Captures) -> Variable:
    if name not in RESERVED:
        return _column(name, data)
    if name in _names(data):
        raise InputError(
            f"The data have a column '{name}', which clashes with the model term {name}. "
            f"Write Q('{name}') for the column and term({name}) for the model term, or rename the column."
        )
    return _model_term(name, data)


def _occasion_numbers(data: Captures) -> Array:
    return np.arange(1.0, data.histories.shape[1] + 1)[:, None]


def _model_term(name: str, data: Captures) -> Variable:
    if name != "t":
        return Variable(name, lambda _: np.ones((1, 1)), role=name)
    levels = tuple((str(j), float(j)) for j in range(1, int(data.occasions) + 1))
    return Variable("t", _occasion_numbers, by_occasion=True, levels=levels, role="t")


def find_covariate(name: str, data: Captures) -> str:
    """The covariate's name as the file spells it. Case, accents and punctuation need not match."""
    known = [*_names(data), *source_of(data).withheld]
    matches = [name] if name in known else [other for other in known if _folded(other) == _folded(name)]
    if len(matches) != 1:
        raise InputError(f"There is no covariate '{name}'. {suggest(name, known)}")
    if matches[0] not in _names(data):
        raise NotApplicableError(data.source.withheld[matches[0]])
    return matches[0]


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def _column(name: str, data: Captures) -> Variable:
    if name in data.covariates:
        varying = data.covariates[name].ndim == 2
        found = Variable(
            name, lambda d: d.covariates[name].T if varying else d.covariates[name][None, :], True, varying
        )
    elif name in data.occasion_covariates:
        found = Variable(name, lambda d: d.occasion_covariates[name][:, None], by_occasion=True)
    elif name == "trend":
        return Variable(name, _occasion_numbers, by_occasion=True)
    else:
        return _column(find_covariate(name, data), data)
    found = replace(
        found, label=f"Q({name!r})" if name in (*RESERVED, "intercept") else name, columns=(name,)
    )
    if name not in data.levels:
        return found
    present = values_seen(found, data)
    levels = [(level, float(code)) for code, level in enumerate(data.levels[name])]
    return replace(found, levels=tuple(level for level in levels if not present.size or level[1] in present))


def values_seen(found: Variable, data: Captures) -> Array:
    """The variable's values on the host, for the animals seen; empty if `data` is only a template."""
    if found.columns and not data.seen:
        return np.zeros((0, 0))
    with np.errstate(all="ignore"):
        values = np.asarray(found.evaluate(data))[: int(data.occasions)]
    seen = np.asarray(data.counts) > 0
    return values[:, seen] if found.by_animal and not seen.all() else values


def _resolve(node: ast.expr, data: Captures) -> Variable:
    match node:
        case ast.Name(id=name) if name in RESERVED:
            raise InputError(
                f"The model term {name} cannot be transformed. Use ':' for an interaction, 'trend' for "
                f"the occasion's number, or Q('{name}') for a column of that name."
            )
        case ast.Name(id=name):
            return _column(name, data)
        case ast.Attribute() if ast.unparse(node).replace(".", "_").isidentifier():
            return _column(ast.unparse(node), data)
        case ast.Constant(value=int() | float() as number):
            constant = np.full((1, 1), float(number))
            return Variable(str(number), lambda _: constant)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _combine(node, operator.neg, [operand], data)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return _combine(node, OPERATORS[type(op)], [left, right], data)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in OPERATORS:
            return _combine(node, OPERATORS[type(test)], [left, right], data)
        case ast.Call(func=ast.Name(id=name)):
            return _call(name, node, data)
    raise InputError(
        f"A formula cannot contain '{ast.unparse(node)}'. It may use columns, and {', '.join(FUNCTIONS)}."
    )


def _call(name: str, node: ast.Call, data: Captures) -> Variable:
    match name, node.args, node.keywords:
        case "Q", [ast.Constant(value=str() as column)], []:
            return _column(column, data)
        case "term", [ast.Name(id=role)], [] if role in RESERVED:
            return _model_term(role, data)
        case "C" | "factor", [argument], []:
            return _factor(_resolve(argument, data), None, data)
        case "C" | "factor", [argument], [ast.keyword(arg="reference", value=ast.Constant(value=reference))]:
            return _factor(_resolve(argument, data), str(reference), data)
        case "I", [argument], []:
            return _combine(node, operator.pos, [argument], data)
        case "center" | "scale", [argument], []:
            return _standardised(node, _resolve(argument, data), data, rescale=name == "scale")
        case ("ns" | "bs", [argument, ast.Constant(value=int() as df)], []) | (
            "ns" | "bs",
            [argument],
            [ast.keyword(arg="df", value=ast.Constant(value=int() as df))],
        ):
            return _spline(name, _combine(argument, operator.pos, [argument], data), df, data)
        case _, [argument], [] if name in ELEMENTWISE:
            return _combine(node, lambda x: getattr(namespace(x), name)(x), [argument], data)
    if name in FUNCTIONS:
        raise InputError(f"Cannot read the arguments of '{ast.unparse(node)}'.")
    raise InputError(f"A formula cannot call '{name}'. {suggest(name, FUNCTIONS)}")


def _combine(
    node: ast.expr, function: Callable[..., Array], operands: list[ast.expr], data: Captures
) -> Variable:
    parts = [_resolve(operand, data) for operand in operands]
    for part in parts:
        if part.levels is not None or part.role or part.parts:
            raise InputError(
                f"'{ast.unparse(node)}' does arithmetic on '{part.label}', which is not a number."
            )
    return Variable(
        ast.unparse(node),
        lambda d: function(*(part.evaluate(d) for part in parts)) * 1.0,
        any(part.by_animal for part in parts),
        any(part.by_occasion for part in parts),
        columns=tuple(column for part in parts for column in part.columns),
    )


def _standardised(node: ast.Call, inner: Variable, data: Captures, *, rescale: bool) -> Variable:
    """By the statistics of `data`, which predictions keep; from a template, by those of each data set."""
    with np.errstate(all="ignore"):
        fixed: tuple[Numeric, Numeric] | None = _mean_and_sd(inner, data) if data.seen else None
    if fixed is not None and not np.isfinite(np.array(fixed)).all():
        fixed = 0.0, 1.0  # So that the refusal names only the rows at fault.

    def evaluate(given: Captures) -> Array:
        mean, sd = fixed or _mean_and_sd(inner, given)
        return (inner.evaluate(given) - mean) / (sd if rescale else 1.0)

    return replace(_combine(node, operator.pos, node.args, data), evaluate=evaluate)


def _spline(kind: str, inner: Variable, df: int, data: Captures) -> Variable:
    """Its knots are those of `data`, which predictions keep; from a template, those of each data set."""
    label = f"{kind}({inner.label}, {df})"
    if not splines.LEAST[kind] <= df <= splines.MAX_DF:
        raise InputError(f"In '{label}', df must be from {splines.LEAST[kind]} to {splines.MAX_DF}.")

    def knots(given: Captures) -> Array:
        values, weights = namespace(given).broadcast_arrays(inner.evaluate(given), _weights(inner, given))
        return splines.knots_of(kind, df, values.ravel(), weights.ravel())

    with np.errstate(all="ignore"):
        fixed = knots(data) if data.seen else None
    if fixed is not None and not np.isfinite(values_seen(inner, data)).all():
        return inner  # So that the refusal names the rows at fault.
    if fixed is not None and ((np.diff(fixed) <= 0).any() or len(np.unique(values_seen(inner, data))) <= df):
        raise NotApplicableError(f"'{inner.label}' has too few different values for '{label}'. Lower df.")

    def column(place: int, given: Captures) -> Array:
        return splines.basis(kind, knots(given) if fixed is None else fixed, inner.evaluate(given))[place]

    parts = (replace(inner, label=f"{label}[{j + 1}]", evaluate=partial(column, j)) for j in range(df))
    return replace(inner, label=label, parts=tuple(parts))


def _weights(found: Variable, data: Captures) -> Array:
    """Of the animals seen and the real occasions, as far as the variable varies over them."""
    weights = np.ones((1, 1))
    if found.by_animal:
        weights = weights * data.counts[None, :]
    return weights * data.real_occasions[:, None] if found.by_occasion else weights


def _mean_and_sd(found: Variable, data: Captures) -> tuple[Array, Array]:
    """Over the animals seen and the real occasions. A standard deviation of 0 is given as 1."""
    xp, weights = namespace(data), _weights(found, data)
    values = xp.where(weights > 0, found.evaluate(data), 0.0)
    mean = divide((weights * values).sum(), weights.sum())
    variance = (weights * (values - mean) ** 2).sum() / xp.maximum(weights.sum() - 1, 1)
    return mean, xp.sqrt(xp.where(variance > 0, variance, 1.0))


def _factor(inner: Variable, reference: str | None, data: Captures) -> Variable:
    levels = inner.levels
    if levels is None:
        values = values_seen(inner, data)
        levels = tuple((f"{value:.10g}", float(value)) for value in np.unique(values[np.isfinite(values)]))
        if not values.size:
            raise InputError(f"C({inner.label}) needs observed values to take its levels from.")
    names = [name for name, _ in levels]
    if reference is not None and reference not in names:
        raise InputError(f"'{inner.label}' has no level '{reference}'. {suggest(reference, names)}")
    return replace(inner, levels=tuple(sorted(levels, key=lambda level: level[0] != reference)))
