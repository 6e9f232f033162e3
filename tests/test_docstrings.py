"""Every public name says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import jaxcap as jc
from jaxcap.analysis.settings import FitOptions
from jaxcap.io.options import ReadOptions

PUBLIC = {name: getattr(jc, name) for name in jc.__all__ if name != "__version__"}
PUBLIC |= {
    f"{kind.__name__}.{name}": member
    for kind in (jc.Fit, jc.Analysis)
    for name, member in vars(kind).items()
    if inspect.isfunction(member) and (name == "__getitem__" or not name.startswith("_"))
    if len(inspect.signature(member).parameters) > 1
}
every_name = pytest.mark.parametrize("name", PUBLIC)


def section(name, heading):
    found = re.search(rf"^{heading}:\n((?:    .*\n?)+)", inspect.cleandoc(PUBLIC[name].__doc__), re.MULTILINE)
    return found[1] if found else ""


def listed(name, heading):
    entries = re.findall(r"^    ([\w*, ]+):", section(name, heading), re.MULTILINE)
    return {word for entry in entries for word in re.findall(r"\w+", entry)}


@every_name
def test_arguments_and_result_are_described(name):
    public = PUBLIC[name]
    if inspect.isclass(public):
        # Inherited fields are described where they are defined.
        own = inspect.get_annotations(public)
        fields = {field for field, kind in own.items() if field[0] != "_" and "ClassVar" not in str(kind)}
        assert fields <= listed(name, "Attributes")
    else:
        signature = inspect.signature(public)
        keywords = set(ReadOptions.__annotations__) if name == "read" else set()
        assert listed(name, "Args") == set(signature.parameters) - {"self"} | keywords
        assert bool(section(name, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", ["compare", "fit_groups"])
def test_options_that_are_passed_on_are_named(name):
    assert all(f"`{option}`" in section(name, "Args") for option in FitOptions.__annotations__)


@every_name
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(section(name, "Example"), {"jc": jc}, name, None, 0)
    assert example.examples
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed, "".join(report)
