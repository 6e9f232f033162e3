"""Closed-population abundance from capture-recapture and sighting data.

Names load on first use, so that the command line starts without importing JAX.
"""

from importlib import import_module
from typing import Any

from jaxcap.runtime import installation as _installation  # noqa: F401  (it hashes the source as imported)
from jaxcap.version import __version__

_EXPORTS = {
    "errors": ["InputError"],
    "data.captures": ["Captures"],
    "data.counts": ["Counts"],
    "models.resight.data": ["Sightings"],
    "data.summary": ["Summary", "summarise"],
    "engine.closed_form": ["ClosedForm"],
    "engine.equations": ["Equations"],
    "engine.solvers.lbfgs": ["LBFGS"],
    "engine.likelihood": ["Likelihood"],
    "engine.method": ["Estimate"],
    "engine.solvers.newton": ["Newton"],
    "engine.solvers.root_finders": ["Bisection", "FixedPoint"],
    "engine.status": ["Finding", "Status"],
    "registry": ["resolve"],
    "simulation.simulate": ["simulate"],
    "analysis.assumptions": ["check_assumptions", "individual_variation_test"],
    "analysis.compare": ["Analysis", "compare"],
    "analysis.fit": ["fit"],
    "analysis.result": ["Fit"],
    "engine.optimal": ["optimal_equations"],
    "simulation.planning": ["design"],
    "analysis.selection": ["average", "rank"],
    "analysis.groups": ["fit_groups", "split_abundance"],
    "analysis.nested": ["likelihood_ratio"],
    "analysis.goodness": ["expected_frequencies", "goodness_of_fit"],
    "io.read": ["read"],
    "io.write": ["write"],
    "io.datasets": ["dataset"],
    "models.bailey.read": [
        "direct_sample",
        "inverse_sample",
        "jackson_negative",
        "jackson_positive",
        "triple_catch",
    ],
    "models.resight.analysis": ["resight"],
    "models.resight.rule": ["sighting_rule"],
    "io.counts": ["counts", "sightings"],
    "report.page.saving": ["save_report"],
    "report.plots.estimates": ["plot_estimates"],
    "report.plots.counts": ["plot_captures", "plot_frequencies"],
    "report.plots.likelihood": ["plot_joint_likelihood", "plot_profile"],
    "models.logit.plot": ["plot_capture_probability"],
    "report.plots.study": ["plot_bias", "plot_coverage"],
    "report.plots.planning": ["plot_design"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["__version__", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'jaxcap' has no attribute {name!r}")
    return getattr(import_module(f"jaxcap.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
