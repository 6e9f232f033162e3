"""The `jaxcap` command."""

import atexit
import codecs
import gc
import os
import sys
import unicodedata
from collections import defaultdict
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from jaxcap import catalogue
from jaxcap.cli.benchmark import benchmark
from jaxcap.cli.convert import convert
from jaxcap.cli.design import design
from jaxcap.cli.fit import fit
from jaxcap.cli.methods import methods
from jaxcap.cli.simulate import simulate
from jaxcap.errors import InputError
from jaxcap.version import __version__

COMMANDS: dict[str, Any] = {"fit": fit} | {
    name: catalogue.load(address) for name, address in catalogue.COMMANDS.items()
}
COMMANDS |= {
    "design": design,
    "simulate": simulate,
    "benchmark": benchmark,
    "convert": convert,
    "methods": methods,
}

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


class Grouped(TyperCommand):
    """Its help lists the flags under their headings, which Typer does only in boxes that are slow to draw."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headed = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                headed[getattr(parameter, "rich_help_panel", None) or plain].append(record)
        for heading, records in headed.items():
            with formatter.section(heading):
                formatter.write_dl(records)


for _name, _command in COMMANDS.items():
    if isinstance(_command, typer.Typer):
        for _subcommand in _command.registered_commands:
            _subcommand.cls = Grouped
        app.add_typer(_command, name=_name)
    else:
        app.command(_name, cls=Grouped)(_command)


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
    # Importing and tracing make millions of objects that last, which the collector would scan again and again,
    # and for half a second more on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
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
