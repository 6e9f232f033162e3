"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that jaxcap cannot use. The message names the cause and, where there is one, the cure.

    Example:
        >>> jc.dataset("rabits")
        Traceback (most recent call last):
        jaxcap.errors.InputError: There is no data set 'rabits'. Did you mean 'rabbits'?
    """


class NotApplicableError(InputError):
    """A valid method was asked of data that lack what it needs.

    Example:
        >>> jc.fit(jc.dataset("rabbits"), "huggins ~ b")
        Traceback (most recent call last):
        jaxcap.errors.NotApplicableError: 'huggins ~ b' needs individual capture histories.
    """


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence to end an error with: the nearest choice, or else the list of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
