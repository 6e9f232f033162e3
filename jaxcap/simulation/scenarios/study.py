"""A study, from a TOML file or from Python: checked in full before anything runs."""

import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from jaxcap.catalogue import SCENARIOS, load
from jaxcap.engine.method import Method
from jaxcap.engine.uncertainty.intervals import KINDS
from jaxcap.errors import InputError
from jaxcap.simulation.scenarios import checks, generated, grid, trapping
from jaxcap.simulation.scenarios.process import Process

REPLICATES, SEED, RESAMPLES, LEVEL = 10_000, 1, 500, 0.95
MAX_REPLICATES = 1_000_000_000
MAX_RESAMPLES = 1_000_000
MAX_METHODS = 100
MAX_FILE = 1 << 20
#: Set for the whole study; a scenario may have its own.
ANALYSIS_KEYS = ("methods", "se", "resamples", "interval", "level", "coefficients", "tests")
STUDY_KEYS = ("scenario", "seed", "replicates", *ANALYSIS_KEYS)
DESIGNS = ("trapping", *SCENARIOS)


class Uncertainty(NamedTuple):
    #: Zero for automatic standard errors.
    resamples: int = 0
    interval: str | None = None
    level: float = LEVEL


class Scenario(NamedTuple):
    name: str
    process: Process
    #: By the label that the results show.
    methods: dict[str, str | Method]
    options: Uncertainty
    #: The settings that its grid varies.
    varied: dict[str, Any]
    #: The true values of the parameters to judge, and whether to test the assumptions.
    coefficients: Mapping[str, float] = {}
    tests: bool = False


class Study(NamedTuple):
    scenarios: list[Scenario]
    replicates: int
    seed: int


def read_study(source: Any, **overrides: Any) -> Study:
    """From a path, a scenario or a list of them. Overrides that are not None replace top-level settings."""
    given = {key: value for key, value in overrides.items() if value is not None}
    if not isinstance(source, str | PathLike):
        return _check({"scenario": source} | given)
    with checks.within(str(source)):
        return _check(_load(Path(source)) | given)


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}.") from None
    if len(content) > MAX_FILE:
        raise InputError("a study file may hold at most 1 MB. Use grid in place of many scenarios.")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("a study file must be TOML text in UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None


def _check(given: dict[str, Any]) -> Study:
    checks.table("a study", given, STUDY_KEYS)
    replicates = checks.whole("replicates", given.get("replicates", REPLICATES), 1, MAX_REPLICATES)
    seed = checks.whole("seed", given.get("seed", SEED), 0, 2**63 - 1)
    _options(given)
    scenarios: list[Scenario] = []
    for scenario in _scenarios(given):
        scenarios.append(scenario)
        if len(scenarios) > grid.MAX_SCENARIOS:
            raise InputError(f"a study may have at most {grid.MAX_SCENARIOS:,} scenarios.")
    name, uses = Counter(scenario.name for scenario in scenarios).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} scenarios are called '{name}'. Give each its own name, or grid values.")
    return Study(scenarios, replicates, seed)


def _scenarios(study: dict[str, Any]) -> Iterator[Scenario]:
    listed = study.get("scenario")
    listed = [listed] if isinstance(listed, Mapping) else listed
    if not isinstance(listed, list | tuple) or not listed:
        raise checks.refusal("scenario", "one or more [[scenario]] tables (in Python, dicts)", listed)
    shared = {key: study[key] for key in ANALYSIS_KEYS if key in study}
    for number, entry in enumerate(listed, 1):
        given = checks.table(f"scenario {number}", entry)
        name = given.get("name", f"scenario {number}")
        if not isinstance(name, str) or not name.isprintable() or not 0 < len(name) <= 200:
            raise checks.refusal(f"the name of scenario {number}", "one short line of text", name)
        with checks.within(f"Scenario '{name}'" if "name" in given else f"Scenario {number}"):
            for point, varied in grid.expand(shared | given):
                yield _scenario(name, point, varied)


def _scenario(name: str, given: dict[str, Any], varied: dict[str, Any]) -> Scenario:
    process, methods, options = _process(given), read_methods(given.get("methods")), _options(given)
    label = ", ".join([name, *(f"{key}={grid.text(value)}" for key, value in varied.items())])
    cells, tests = (
        {key: grid.cell(x) for key, x in varied.items()},
        checks.flag("tests", given.get("tests", False)),
    )
    return Scenario(label, process, methods, options, cells, _coefficients(given), tests)


def _coefficients(given: dict[str, Any]) -> dict[str, float]:
    truth = given.get("coefficients", False)
    if isinstance(truth, bool):
        own = given.get("logit", given.get("log_mean", {}))
        if truth and not own:
            raise InputError(
                "with no logit or log_mean, give the true values, as in coefficients = { b = 0.8 }."
            )
        # Effects of occasions make a model's intercept that of the first.
        truth = {name: x for name, x in own.items() if name != "t"} if truth else {}
        if "intercept" in truth and "t" in own:
            truth["intercept"] += own["t"][0]
        if truth and "t" in own:
            truth |= {f"t[{j}]": effect - own["t"][0] for j, effect in enumerate(own["t"][1:], 2)}
        if "h" in truth:
            truth["sigma"] = truth.pop("h")
    return {
        name: checks.number(f"coefficients.{name}", x)
        for name, x in checks.table("coefficients", truth).items()
    }


def _process(given: dict[str, Any]) -> Process:
    for key in ("seed", "replicates"):
        if key in given:
            raise InputError(
                f"{key} belongs to the whole study. In a file, put it above the first [[scenario]]."
            )
    if "generator" in given:
        return generated.read_generated(_only(given, "a scenario with a generator", generated.KEYS))
    design = checks.choice("design", given["design"], DESIGNS) if "design" in given else _design_of(given)
    if design == "trapping":
        return trapping.read_trapping(_only(given, "a trapping scenario", trapping.KEYS))
    survey = load(SCENARIOS[design])
    given = _only(given, f"the {design} design", ("size", *survey.keys))
    return survey.process(design, given, checks.whole("size", given.get("size"), 1, trapping.MAX_ANIMALS))


def _design_of(given: dict[str, Any]) -> str:
    """Trapping, unless the keys are those of just one other design."""
    if (given.keys() & trapping.KEYS) - {"size"}:
        return "trapping"
    shared = {name: len(given.keys() & load(address).keys) for name, address in SCENARIOS.items()}
    best = [name for name, count in shared.items() if 0 < count == max(shared.values())]
    if len(best) > 1:
        raise InputError(f"say which design this is: design = {' or '.join(map(repr, best))}.")
    return best[0] if best else "trapping"


def _only(given: dict[str, Any], kind: str, keys: tuple[str, ...]) -> dict[str, Any]:
    return checks.table(kind, given, (*keys, "name", "design", "grid", *ANALYSIS_KEYS))


def _options(given: dict[str, Any]) -> Uncertainty:
    se = checks.choice("se", given.get("se", "auto"), ("auto", "bootstrap"))
    resamples = checks.whole("resamples", given.get("resamples", RESAMPLES), 2, MAX_RESAMPLES)
    interval = checks.choice("interval", given["interval"], KINDS) if "interval" in given else None
    level = checks.fraction("level", given.get("level", LEVEL), LEVEL)
    return Uncertainty(resamples if se == "bootstrap" else 0, interval, level)


def read_methods(given: Any) -> dict[str, str | Method]:
    """One method, a list, or a table of labels and methods."""
    given = [given] if isinstance(given, str | Method) else given
    if not isinstance(given, Mapping | list | tuple) or not 0 < len(given) <= MAX_METHODS:
        raise checks.refusal("methods", f'a list of 1 to {MAX_METHODS} methods, such as ["jackknife"]', given)
    for method in given.values() if isinstance(given, Mapping) else given:
        if not isinstance(method, str | Method):
            raise checks.refusal("each method", "a string, a Likelihood, Equations or a ClosedForm", method)
    if isinstance(given, Mapping):
        return checks.table("methods", given)
    labelled: dict[str, str | Method] = {}
    for place, method in enumerate(given, 1):
        label = method.strip() if isinstance(method, str) else method.name
        if isinstance(method, str) and labelled.get(label) == method:
            raise InputError(f"the method '{label}' is listed twice.")
        labelled[f"{label} ({place})" if label in labelled else label] = method
    return labelled
