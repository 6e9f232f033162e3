"""Record what a release promises, so that `test_promises.py` can hold later ones to it.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/releases/record.py tests/releases/COMMIT

The folder holds a `study.toml` to begin with. A record is never made again, and never edited.
"""

import dataclasses
import inspect
import json
import shlex
import sys
from pathlib import Path

import typer
from typer.testing import CliRunner

import jaxcap as jc
from jaxcap.cli.main import app

HERE = Path(__file__).parent
MICE = HERE.parent.parent / "examples" / "deermice.csv"
HUGGINS = "-m 'huggins ~ 1' -m 'huggins ~ b'"
COMMANDS = [
    f"fit {{mice}} {HUGGINS} --by sex --average --nested --goodness --resamples 20",
    f"fit {{mice}} {HUGGINS} --by sex --shared",
    "fit {mice} -m jackknife -m removal -m 'coverage ~ h' -m 'ee ~ b + h' -m auto",
    "resight --unmarked 79 --frequencies 2,3,3,1 --released 20 --known-marked 12",
    "bailey direct --marked 20 --caught 15 --recaptured 5",
    "bailey triple --released 300,200 --caught 250,280 --recaptured-second 40 --recaptured-third 30,35",
    "richness --frequencies 50,20,11,6,5,32 --pooled-tail",
    "design --size 50 --marked 12 --precision 0.25 --replicates 100",
    "simulate {study}",
    "methods",
]
OWN_SCENARIO = {"size": 60, "occasions": 4, "p": 0.3}


def own_method(weight=0.75):
    return jc.ClosedForm(lambda s: s.seen + weight * s.frequencies[0], summarise=jc.summarise)


def parameters(function):
    """For each argument: its name, its kind, and its default as text, if it has one."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else plain(each.default)]
        for each in found
        if not each.name.startswith("_")
    ]


def plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "..."


def members(kind):
    """The public attributes of a class, each with its arguments if it is a method."""
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} - {
        *dir(tuple),
        *dir(int),
        *dir(Exception),
    }
    found = {name: inspect.getattr_static(kind, name, None) for name in sorted(names) if name[0] != "_"}
    is_field = getattr(kind, "__dataclass_fields__", {}).__contains__
    return {
        name: parameters(x) if inspect.isfunction(x) and not is_field(name) else []
        for name, x in found.items()
    }


def returned():
    """One result of each kind whose class the release did not export."""
    mice = jc.read(MICE)
    fits = jc.compare(mice, ["huggins ~ 1", "huggins ~ b"])
    sighted = jc.resight(jc.dataset("eagles"))
    groups = jc.split_abundance(fits[1], "sex")
    return {
        "source": mice.source,
        "test": fits.tests[0],
        "rank": jc.rank(fits),
        "average": jc.average(fits),
        "likelihood_ratio": jc.likelihood_ratio(*fits),
        "goodness_of_fit": jc.goodness_of_fit(fits[0], resamples=20),
        "groups": groups,
        "group": groups.total,
        "recommendation": jc.compare(mice, "auto").recommendation,
        "resight": sighted,
        "resight.test": sighted.test,
        "resight.marked": sighted.marked,
        "sighting_rule": jc.sighting_rule(50, 12),
        "design": jc.design(50, marked=12, precision=0.25, replicates=100),
        "direct_sample": jc.direct_sample(marked=20, caught=15, recaptured=5),
    }


def flags(command=None, path="jaxcap"):
    """For each command, the default of each spelling of each flag."""
    command = command or typer.main.get_command(app)
    found = {path: {word: plain(flag.default) for flag in command.params for word in flag.opts}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def fields(value, path=""):
    """Every path through JSON to a value that is not null, with the value's type."""
    if isinstance(value, dict):
        return {field for key, item in value.items() for field in fields(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {field for item in value for field in fields(item, f"{path}[]")}
    kinds = {bool: "boolean", str: "text", int: "number", float: "number"}
    return set() if value is None else {f"{path}: {kinds[type(value)]}"}


def json_fields(command, study):
    words = [word.format(mice=MICE, study=study) for word in shlex.split(command)]
    done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return fields(json.loads(done.stdout))


def record(folder):
    from jaxcap.io.options import Options

    exports = {name: getattr(jc, name) for name in jc.__all__}
    promised = {
        "arguments": {name: parameters(x) if callable(x) else [] for name, x in exports.items()},
        "members": {name: members(x) for name, x in exports.items() if inspect.isclass(x)},
        "returned": {name: members(type(x)) for name, x in returned().items()},
        "reading": [field.name for field in dataclasses.fields(Options)],
        "flags": flags(),
        "json": {command: sorted(json_fields(command, folder / "study.toml")) for command in COMMANDS},
    }
    (folder / "interface.json").write_text(json.dumps(promised, indent=0) + "\n")
    jc.simulate(folder / "study.toml", out=folder / "saved", chunk=8).to_csv(
        folder / "saved.csv", index=False
    )
    own = jc.simulate(OWN_SCENARIO, own_method(), 16, out=folder / "saved-own", chunk=8)
    own.to_csv(folder / "saved-own.csv", index=False)
    recommended = jc.simulate(folder / "auto.toml", out=folder / "saved-auto", chunk=8)
    recommended.to_csv(folder / "saved-auto.csv", index=False)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
