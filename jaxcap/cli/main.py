"""The `jaxcap` command."""

import codecs
import gc
import os
import sys
import unicodedata
from importlib import import_module
from typing import Annotated

import typer

from jaxcap.errors import InputError
from jaxcap.version import __version__

COMMANDS = ("fit", "resight", "bailey", "richness", "design", "simulate", "convert", "methods")

_SIGNS = {"−": "-", "–": "-", "′": "'", "≤": "<=", "≥": ">=", "≠": "!=", "×": "x", "±": "+/-", "∞": "inf"}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxcap {__version__}")
        raise typer.Exit


@app.callback()
def jaxcap(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Estimate the size of a closed population from capture-recapture or sighting data.

    \b
    Example:
      jaxcap fit examples/deermice.csv
    """


for _name in COMMANDS:
    _family = {"resight": "resight", "bailey": "bailey", "richness": "jackknife"}.get(_name)
    _module = import_module(f"jaxcap.models.{_family}.cli" if _family else f"jaxcap.cli.{_name}")
    if hasattr(_module, "app"):
        app.add_typer(_module.app, name=_name)
    else:
        app.command(_name)(getattr(_module, _name))


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """A stand-in for a character that the console's code page lacks, such as chi for χ."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.split(" LETTER ")[1].split()[0]
        return letter.lower() if "SMALL" in name else letter.title(), error.start + 1
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SIGNS.get(character) or plain or "?", error.start + 1


def main() -> None:
    # Importing and tracing make millions of objects that last, which the collector would scan again and again.
    gc.set_threshold(100_000)
    codecs.register_error("jaxcap.spell", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A legacy code page lacks some letters, which is no reason to fail.
            stream.reconfigure(errors="jaxcap.spell")
    try:
        app(prog_name="jaxcap")
    except InputError as error:
        shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(error))
        print(f"jaxcap: {shown}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
