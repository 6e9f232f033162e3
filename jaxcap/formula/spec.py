"""The string that names a method: `family(options) ~ terms`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from jaxcap.errors import InputError, suggest
from jaxcap.formula.terms import Terms, parse_terms

MAX_LENGTH = 2000
_HEAD = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_OPTION = re.compile(r"""\s*(\w+)\s*=\s*["']?([\w.+-]+)["']?\s*""")


@dataclass(frozen=True)
class Spec:
    text: str
    family: str
    options: dict[str, Any]
    #: What follows the tilde, if there is one.
    formula: str | None

    def allow(self, *names: str) -> None:
        """Refuse every option but these."""
        for name in self.options:
            if name not in names:
                raise InputError(f"'{self.family}' has no option '{name}'. {suggest(name, names)}")

    def choice(self, name: str, choices: Collection[Any], default: Any) -> Any:
        value = self.options.get(name, default)
        if name in self.options and not any(value == c and type(value) is type(c) for c in choices):
            listed = ", ".join(str(choice).lower() for choice in choices)
            raise InputError(f"In '{self.text}', {name} must be one of {listed}.")
        return value

    def number(self, name: str, default: Any, low: float, high: float, *, whole: bool = False) -> Any:
        if name not in self.options:
            return default
        value = self.options[name]
        if type(value) not in ((int,) if whole else (int, float)) or not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise InputError(f"In '{self.text}', {name} must be {kind} from {low:g} to {high:g}.")
        return value

    def terms(self, default: str = "1") -> Terms:
        return parse_terms(default if self.formula is None else self.formula)

    def effects(self, allowed: Collection[str], default: str) -> str:
        """For families whose formula is a plain sum of t, b and h: the letters, as in "tbh"."""
        terms = self.terms(default)
        letters = "".join(letter for letter in "tbh" if (letter,) in terms.terms)
        if len(letters) < len(terms.terms) or not terms.intercept or letters not in allowed:
            listed = "; ".join(" + ".join(model) or "1" for model in allowed)
            raise InputError(f"'{self.text}' is not a model of the '{self.family}' family. It has: {listed}.")
        return letters

    def without_formula(self, *options: str) -> None:
        """Refuse a formula, and every option but these."""
        self.allow(*options)
        if self.formula is not None:
            raise InputError(f"'{self.family}' takes no formula: leave out '~{self.formula}'.")


def parse_spec(text: str) -> Spec:
    if len(text) > MAX_LENGTH:
        raise InputError(f"The method is {len(text)} characters long; the limit is {MAX_LENGTH}.")
    head, tilde, formula = text.partition("~")
    match = _HEAD.fullmatch(head)
    if match is None:
        raise InputError(
            f"Cannot read the method '{text}'. Write family(options) ~ terms, as in 'huggins ~ sex + b'."
        )
    return Spec(text.strip(), match[1].lower(), _options(match[2] or "", text), formula if tilde else None)


def _options(listed: str, text: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for item in listed.split(",") if listed.strip() else []:
        match = _OPTION.fullmatch(item)
        if match is None or match[1] in options:
            raise InputError(f"Cannot read the options of '{text}'. Give each once, as name=value.")
        options[match[1]] = _value(match[2])
    return options


def _value(word: str) -> Any:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(word.lower(), word.lower())
