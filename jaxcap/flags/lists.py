"""Lists of numbers given as one flag."""

from jaxcap.errors import InputError


def numbers(flag: str, text: str | None) -> list[float] | None:
    """Such as "0,2,1". None stays None."""
    if text is None:
        return None
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with commas between them, such as 4,2,1; got {text!r:.60}."
        ) from None
