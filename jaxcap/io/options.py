"""The keywords of `read`, checked and put in one form whether they came from Python or from flags."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

from jaxcap.errors import InputError, suggest
from jaxcap.io import limits

Layout = Literal["wide", "history", "long", "mark", "secr", "frequencies", "counts"]
Rule = Literal["first", "last", "mean"]
Texts = str | Sequence[str]
#: Several names, or one text with commas between them.
Names = str | Iterable[str | int]


class ReadOptions(TypedDict, total=False):
    """The keywords of `jaxcap.read`: each one's type, and the placeholder and help of its flag."""

    layout: Annotated[Layout, "NAME", "wide, history, long, mark, secr, frequencies or counts."]
    id: Annotated[str, "COLUMN", "The animal's id."]
    occasion: Annotated[str, "COLUMN", "Long table: the occasion's number or date; or year,month,day."]
    session: Annotated[str, "COLUMN", "Long table: separate studies, read as groups."]
    caught: Annotated[str, "COLUMN", "Long table: whether the row is a capture."]
    history: Annotated[str, "COLUMN", "Histories such as 010011."]
    count: Annotated[str, "COLUMN", "The number of animals in each row."]
    column: Annotated[
        Mapping[str, str] | Texts,
        "ROLE=COLUMN",
        "A column's role: pass, catch, effort, area, new, recaptured, released, lost, marked or times. "
        "Repeatable.",
    ]
    by: Annotated[Names, "X,Y", "Columns that divide the rows into populations."]
    ignore: Annotated[Names, "X,Y", "Columns to leave out."]
    untagged: Annotated[
        Names, "A,B", "Long table: ids that mean no tag, such as 0,NA. Any other text is a tag."
    ]
    species: Annotated[
        Literal["rows", "columns"], "WHERE", "Whether a table's species are its 'rows' or its 'columns'."
    ]
    groups: Annotated[Names, "A,B", "Names of a MARK file's groups, or a table's count columns."]
    covariates: Annotated[Names, "X,Y", "Columns to keep, or names for a MARK or secr file's last columns."]
    factors: Annotated[Names, "X,Y", "Covariates that are categories, even if numbered."]
    occasion_names: Annotated[
        Names, "A,B", "The occasions in order: columns (or FIRST:LAST), or a long table's values."
    ]
    occasions: Annotated[int | None, "N", "The number of occasions, where the file does not show it."]
    occasion_covariates: Annotated[
        Any,
        "SPEC",
        "rain=0,4,1 or rain=FIRST:LAST, a long table's column, or a file with a row per occasion. "
        "Repeatable.",
    ]
    varying: Annotated[
        str | Mapping[str, Rule],
        "RULE",
        "If an animal's covariate varies: first, last or mean; or weight=mean,age=first.",
    ]
    where: Annotated[
        Texts | Mapping[str, Any],
        "CONDITION",
        "Read only these rows: sex=f, 'sex!=m' or 'weight>=15'. Repeatable.",
    ]
    pad_histories: Annotated[bool, None, "Put back leading zeros that a spreadsheet dropped."]
    blank_as_zero: Annotated[bool, None, "A blank or NA occasion means not caught, though sampled."]
    pooled_tail: Annotated[bool, None, "The last frequency means 'that often or more'."]
    unmarked: Annotated[int, "N", "Sightings of unmarked animals, beside frequencies of marked ones."]
    id_case: Annotated[
        Literal["same", "different"], "RULE", "Whether ids a1 and A1 are the 'same' or 'different'."
    ]
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], "ORDER", "dmy, mdy or ymd."]
    sheet: Annotated[str | int, "NAME", "A workbook's sheet, by name or number."]
    header_row: Annotated[int, "N", "The row of column names; 0 if there is none."]
    delimiter: Annotated[str, "TEXT", "One character, 'tab' or 'space'."]
    decimal: Annotated[Literal["point", "comma", ".", ","], "MARK", "'point' or 'comma'."]
    encoding: Annotated[str, "NAME", "Such as cp1252 or shift_jis."]


_TYPES = get_type_hints(ReadOptions)
#: The roles that also have a flag of their own, and those of the columns in a table of counts.
_FLAGGED_ROLES = ("id", "occasion", "session", "caught", "history", "count")
SERIES_ROLES = ("pass", "catch", "effort", "new", "recaptured", "released", "lost", "marked")
_SPELLINGS = {".": "point", ",": "comma", "inp": "mark", "removals": "counts"}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    """`ReadOptions`, each in the one form that the readers use."""

    layout: str | None = None
    id: str | None = None
    occasion: str | None = None
    session: str | None = None
    caught: str | None = None
    history: str | None = None
    count: str | None = None
    #: Role to column, for the roles that have no field of their own.
    column: dict[str, str] = field(default_factory=dict)
    by: tuple[str, ...] = ()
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
            *(part for name in single for part in (name, *split_names(name))),
            *changing,
            *self.column.values(),
            *self.by,
            *self.ignore,
            *self.groups,
            *(self.covariates or ()),
            *self.factors,
        ]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_options(given: Mapping[str, Any]) -> Options:
    for name in given:
        if name not in _TYPES:
            raise InputError(f"'{name}' is not a reading option. {suggest(name, _TYPES)}")
    parsed = {name: _parse(name, value) for name, value in given.items() if value is not None}
    for role in set(parsed.get("column", ())) & set(_FLAGGED_ROLES):
        if role in parsed:
            raise InputError(f"Give {flag(role)} or --column {role}=, not both.")
        parsed[role] = parsed["column"].pop(role)
    return Options(**parsed)


def _differs(value: Any, default: Any) -> bool:
    return value is not None if default is None else bool(value)


def _parse(name: str, value: Any) -> Any:
    kind = _TYPES[name]
    if kind == Names:
        return split_names(value)
    if kind in (int, int | None):
        return _whole(name, value)
    if kind is bool:
        return bool(value)
    match name:
        case "occasion_covariates":
            return _pairs(value)
        case "varying":
            rules = _pairs(split_names(value) if isinstance(value, str) else value)
            return {column: _choice(name, rule, Rule) for column, rule in rules}
        case "column":
            return _roles(value)
        case "where":
            return _conditions(value)
        case "delimiter":
            return _delimiter(str(value))
    return _choice(name, value, kind) if get_origin(kind) is Literal else str(value)


def split_names(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = str(value).split(",")
    return tuple(filter(None, (str(name).strip() for name in value)))


def _choice(name: str, value: Any, kind: Any) -> str:
    choices = [choice for choice in get_args(kind) if choice not in _SPELLINGS]
    word = str(value).strip().casefold()
    word = _SPELLINGS.get(word, word)
    if word not in choices:
        raise InputError(f"{flag(name)} cannot be '{value}'. Choose from: {', '.join(choices)}.")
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
    known = (*SERIES_ROLES, "area", "times", *_FLAGGED_ROLES)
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
