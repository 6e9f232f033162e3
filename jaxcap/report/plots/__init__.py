"""Plots. Each draws on the matplotlib axes given, or on new ones, and returns them.

A plot that does not apply to the data raises `NotApplicableError` before it draws anything.
"""

from jaxcap.models.logit.plot import plot_capture_probability
from jaxcap.report.plots.counts import plot_captures, plot_frequencies
from jaxcap.report.plots.estimates import plot_estimates
from jaxcap.report.plots.likelihood import plot_joint_likelihood, plot_profile
from jaxcap.report.plots.planning import plot_design
from jaxcap.report.plots.study import plot_bias, plot_coverage

__all__ = [
    "plot_bias",
    "plot_capture_probability",
    "plot_captures",
    "plot_coverage",
    "plot_design",
    "plot_estimates",
    "plot_frequencies",
    "plot_joint_likelihood",
    "plot_profile",
]
