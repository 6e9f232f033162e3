# The public names. Editors and mypy read this file, and so does `__init__.py`.
from .analysis.assumptions import Check as Check, check_assumptions as check_assumptions
from .analysis.compare import Analysis as Analysis, compare as compare
from .analysis.fit import fit as fit
from .analysis.goodness import (
    GoodnessOfFit as GoodnessOfFit,
    expected_frequencies as expected_frequencies,
    goodness_of_fit as goodness_of_fit,
)
from .analysis.groups.results import Group as Group, Groups as Groups
from .analysis.groups.separate import fit_groups as fit_groups
from .analysis.groups.shared import split_abundance as split_abundance
from .analysis.log_likelihood import LogLikelihood as LogLikelihood, log_likelihood as log_likelihood
from .analysis.nested import LikelihoodRatio as LikelihoodRatio, likelihood_ratio as likelihood_ratio
from .analysis.recommendation import Recommendation as Recommendation
from .analysis.result import Fit as Fit
from .analysis.selection import Average as Average, Ranking as Ranking, average as average, rank as rank
from .data.captures import Captures as Captures
from .data.counts import Counts as Counts
from .data.populations import Populations as Populations
from .data.protocol import Data as Data
from .data.source import Source as Source
from .data.summary import Summary as Summary, summarise as summarise
from .engine.closed_form import ClosedForm as ClosedForm
from .engine.equations import Equations as Equations
from .engine.likelihood import Likelihood as Likelihood
from .engine.method import Estimate as Estimate, Method as Method
from .engine.optimal import optimal_equations as optimal_equations
from .engine.row_sum import RowSum as RowSum
from .engine.solvers.lbfgs import LBFGS as LBFGS
from .engine.solvers.newton import Newton as Newton
from .engine.solvers.root_finders import Bisection as Bisection, FixedPoint as FixedPoint
from .engine.status import Finding as Finding, Status as Status
from .errors import InputError as InputError, NotApplicableError as NotApplicableError
from .io.counts import counts as counts
from .io.read import read as read
from .io.write import write as write
from .models.bailey.data import (
    DirectSample as DirectSample,
    InverseSample as InverseSample,
    JacksonNegative as JacksonNegative,
    JacksonPositive as JacksonPositive,
    TripleCatch as TripleCatch,
)
from .models.bailey.read import (
    direct_sample as direct_sample,
    inverse_sample as inverse_sample,
    jackson_negative as jackson_negative,
    jackson_positive as jackson_positive,
    triple_catch as triple_catch,
)
from .models.datasets import dataset as dataset
from .models.lists.analysis import Lists as Lists, lists as lists
from .models.logit.individual_variation import individual_variation_test as individual_variation_test
from .models.logit.plot import plot_capture_probability as plot_capture_probability
from .models.register.data import Register as Register
from .models.resight.analysis import Quantity as Quantity, Resighting as Resighting, resight as resight
from .models.resight.data import Sightings as Sightings, sightings as sightings
from .models.resight.frequencies import FrequencyTest as FrequencyTest
from .models.resight.plots import plot_joint_likelihood as plot_joint_likelihood
from .models.resight.read import read_sightings as read_sightings
from .models.resight.rule import SightingRule as SightingRule, sighting_rule as sighting_rule
from .models.richness.analysis import Richness as Richness, richness as richness
from .models.richness.plot import plot_rarefaction as plot_rarefaction
from .models.richness.rarefaction import rarefy as rarefy
from .models.richness.read import read_species as read_species
from .registry import resolve as resolve
from .report.blocks import Figure as Figure
from .report.pages import save_report as save_report, show as show
from .report.plots.counts import plot_captures as plot_captures, plot_frequencies as plot_frequencies
from .report.plots.estimates import plot_estimates as plot_estimates
from .report.plots.groups import plot_groups as plot_groups
from .report.plots.likelihood import plot_profile as plot_profile
from .report.plots.planning import plot_design as plot_design
from .report.plots.study import plot_bias as plot_bias, plot_coverage as plot_coverage
from .simulation.draw import draw as draw
from .simulation.planning import Design as Design, design as design
from .simulation.simulate import simulate as simulate
from .version import __version__ as __version__
