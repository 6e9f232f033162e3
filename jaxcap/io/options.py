"""The keywords of `read`, checked and put in one form whether they came from Python or from flags."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from jaxcap.errors import InputError, suggest
from jaxcap.io import limits

_CHOICES = {
    "layout": ("wide", "history", "long", "mark", "secr", "frequencies", "counts"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "id_case": ("same", "different"),
    "varying": ("first", "last", "mean"),
    "species": ("rows", "columns"),
}
#: The roles that also have a flag of their own, and those of the columns in a table of counts.
_FLAGGED_ROLES = ("id", "occasion", "session", "caught", "history", "count")
SERIES_ROLES = ("pass", "catch", "effort", "new", "recaptured", "released", "lost", "marked")
_SPELLINGS = {".": "point", ",": "comma", "inp": "mark"}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    """See `jaxcap.read`."""

    layout: str | None = None
    id: str | None = None
    occasion: str | None = None
    session: str | None = None
    caught: str | None = None
    history: str | None = None
    count: str | None = None
    #: Role to column, for the roles that have no field of their own.
    column: dict[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    untagged: tuple[str, ...] | None = None
    #: "rows" or "columns"; or "either", for data known to be of species.
    species: str | None = None
    groups: tuple[str, ...] = ()
    covariates: tuple[str, ...] | None = None
    factors: tuple[str, ...] = ()
    occasion_names: tuple[str, ...] = ()
    occasions: int | None = None
    #: Pairs of a name and its values or columns. With no name, a column's name or a table.
    occasion_covariates: tuple[tuple[str, Any], ...] = ()
    #: Column to rule; the rule under "" is for all the others.
    varying: dict[str, str] = field(default_factory=dict)
    #: Each is a text such as "weight>=15", or a column, an operator and a value.
    where: tuple[Any, ...] = ()
    pad_histories: bool = False
    blank_as_zero: bool = False
    pooled_tail: bool = False
    unmarked: int | None = None
    id_case: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def given(self) -> list[str]:
        return [name for name, default in vars(Options()).items() if _differs(getattr(self, name), default)]

    @property
    def columns(self) -> list[str]:
        """The columns that the user gave a role, which get no other."""
        single = filter(None, (getattr(self, role) for role in _FLAGGED_ROLES))
        changing = [given for _, given in self.occasion_covariates if isinstance(given, str)]
        return [
            *single,
            *changing,
            *self.column.values(),
            *self.ignore,
            *self.groups,
            *(self.covariates or ()),
            *self.factors,
        ]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_options(given: Mapping[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for name in given:
        if name not in known:
            raise InputError(f"'{name}' is not a reading option. {suggest(name, known)}")
    parsed = {name: _parse(name, value) for name, value in given.items() if value is not None}
    for role in set(parsed.get("column", ())) & set(_FLAGGED_ROLES):
        if role in parsed:
            raise InputError(f"Give {flag(role)} or --column {role}=, not both.")
        parsed[role] = parsed["column"].pop(role)
    return Options(**parsed)


def _differs(value: Any, default: Any) -> bool:
    return value is not None if default is None else bool(value)


def _parse(name: str, value: Any) -> Any:
    match name:
        case "groups" | "covariates" | "factors" | "occasion_names" | "ignore" | "untagged":
            return split_names(value)
        case "occasions" | "unmarked" | "header_row":
            return _whole(name, value)
        case "pad_histories" | "blank_as_zero" | "pooled_tail":
            return bool(value)
        case "occasion_covariates":
            return _pairs(value)
        case "varying":
            rules = _pairs(split_names(value) if isinstance(value, str) else value)
            return {column: _choice(name, rule) for column, rule in rules}
        case "column":
            return _roles(value)
        case "where":
            return _conditions(value)
        case "delimiter":
            return _delimiter(str(value))
    return _choice(name, value) if name in _CHOICES else str(value)


def split_names(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = str(value).split(",")
    return tuple(filter(None, (str(name).strip() for name in value)))


def _choice(name: str, value: Any) -> str:
    word = str(value).strip().casefold()
    word = _SPELLINGS.get(word, word)
    if word not in _CHOICES[name]:
        raise InputError(f"{flag(name)} cannot be '{value}'. Choose from: {', '.join(_CHOICES[name])}.")
    return word


def _whole(name: str, value: Any) -> int:
    least = int(name == "occasions")
    text = str(value).removesuffix(".0")
    if not (text.isdecimal() and len(text) < 16 and int(text) >= least):
        cure = " To name the occasions' columns, use --occasion-names." if least else ""
        raise InputError(f"{flag(name)} must be a whole number, {least} or more; got {value!r:.60}.{cure}")
    if least:
        limits.check(int(text), limits.MAX_TIMES, "occasions", "Leave out --occasions if they are unlimited.")
    return int(text)


def _pairs(value: Any) -> tuple[tuple[str, Any], ...]:
    """Names and values, from a mapping or from texts such as 'rain=1,2'."""
    if hasattr(value, "columns") or isinstance(value, os.PathLike):
        return (("", value),)
    if isinstance(value, Mapping):
        return tuple((str(name), item) for name, item in value.items())
    texts = value if isinstance(value, list | tuple) else [value]
    parts = (str(text).partition("=") for text in texts)
    return tuple(
        (name.strip(), item.strip()) if equals else ("", name.strip()) for name, equals, item in parts
    )


def _roles(value: Any) -> dict[str, str]:
    pairs = _pairs(value)
    known = (*SERIES_ROLES, "times", *_FLAGGED_ROLES)
    roles = {role.casefold(): str(name) for role, name in pairs}
    if "" in roles or "" in roles.values() or len(roles) < len(pairs):
        raise InputError("--column takes ROLE=COLUMN, such as effort=nets, once for each role.")
    for role in roles:
        if role not in known:
            raise InputError(f"--column has no role '{role}'. Choose from: {', '.join(known)}.")
    return roles


def _conditions(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Mapping):
        return tuple((str(name), "=", wanted) for name, wanted in value.items())
    return tuple(map(str, value if isinstance(value, list | tuple) else [value]))


def _delimiter(value: str) -> str:
    character = _DELIMITERS.get(value.casefold(), value)
    if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n\0':
        raise InputError(f"--delimiter must be one punctuation mark, 'tab' or 'space'; got {value!r}.")
    return character
