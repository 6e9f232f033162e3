"""The one place that names the families, and what each plugs in. Importing this loads no JAX.

An address is a module of `jaxcap.models`, a colon and a name in it.
"""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any, NamedTuple

COMMANDS = {
    "resight": "resight.cli:resight",
    "bailey": "bailey.cli:app",
    "lists": "lists.cli:lists",
    "richness": "richness.cli:richness",
}
#: Each `design` of a study file but trapping.
SCENARIOS = {
    "sightings": "resight.simulate:SIGHTINGS",
    "surveys": "resight.simulate:SURVEYS",
    "register": "register.simulate:REGISTER",
    "lists": "lists.simulate:LISTS",
    **{
        name: f"bailey.scenarios:{name.upper()}"
        for name in ("direct", "inverse", "negative", "positive", "triple")
    },
}
#: Modules that may claim a table or a text file before the general layouts are tried. They load no JAX.
READERS = ("resight.read", "register.read", "richness.read")
#: For the readers, and for planning a survey of marked animals.
SIGHTINGS, SIGHTING_EFFORTS = "resight.data:sightings", "resight.simulate:efforts"
#: The family that plans for trapping use, without heterogeneity and with it.
PLANNED = ("huggins", "ee")
#: To the methods of a standard analysis of captures, and to the few of them that a terminal shows.
STANDARD_METHODS, BRIEF_METHODS = "auto.panel:standard_methods", "auto.panel:brief"
#: For a study saved by each version: the names of methods that meant what another name means now.
REDEFINED = {"0.1.0": {"auto": "blend"}}
#: Kept in the standard results for programs that read them, but left out of tables for people.
SUPERSEDED = ("chao",)
#: The studies that `jaxcap benchmark` times.
BENCHMARKS: dict[str, dict[str, Any]] = {
    "covariates": {
        "size": 200,
        "occasions": 6,
        "covariates": {"sex": {"bernoulli": 0.5}, "weight": {"normal": [0, 1]}},
        "logit": {"intercept": -1, "sex": 0.5, "weight": 0.4, "b": 0.8},
        "methods": "huggins ~ sex + weight + b",
    },
    "bootstrap": {
        "size": 400,
        "occasions": 5,
        "p": {"beta": [3, 5]},
        "methods": "jackknife",
        "se": "bootstrap",
    },
}


def module(name: str) -> Any:
    return import_module(f"jaxcap.models.{name}")


def load(address: str) -> Any:
    place, _, name = address.partition(":")
    return getattr(module(place), name or "build")


REFERENCES = {
    "arnason": "Arnason, A. N., Schwarz, C. J. and Gerrard, J. M. (1991). Estimating closed population size "
    "and number of marked animals from sighting data. Journal of Wildlife Management 55, 718–730.",
    "bailey": "Bailey, N. T. J. (1952). Improvements in the interpretation of recapture data. Journal of "
    "Animal Ecology 21, 120–127.",
    "bohning": "Böhning, D. and van der Heijden, P. G. M. (2009). A covariate adjustment for zero-truncated "
    "approaches to estimating the size of hidden and elusive populations. Annals of Applied Statistics 3, 595–610.",
    "bowden": "Bowden, D. C. and Kufeld, R. C. (1995). Generalized mark-sight population size estimation applied "
    "to Colorado moose. Journal of Wildlife Management 59, 840–851.",
    "burnham": "Burnham, K. P. and Overton, W. S. (1979). Robust estimation of population size when capture "
    "probabilities vary among animals. Ecology 60, 927–936.",
    "carle": "Carle, F. L. and Strub, M. R. (1978). A new method for estimating population size from removal "
    "data. Biometrics 34, 621–630.",
    "chan": "Chan, L., Silverman, B. W. and Vincent, K. (2021). Multiple systems estimation for sparse capture "
    "data: inferential challenges when there are nonoverlapping lists. Journal of the American Statistical "
    "Association 116, 1297–1306.",
    "chao1987": "Chao, A. (1987). Estimating the population size for capture-recapture data with unequal "
    "catchability. Biometrics 43, 783–791.",
    "chao2001": "Chao, A., Yip, P. S. F., Lee, S.-M. and Chu, W. (2001). Population size estimation based on "
    "estimating functions for closed capture-recapture models. Journal of Statistical Planning and "
    "Inference 92, 213–232.",
    "chao2014": "Chao, A., Gotelli, N. J., Hsieh, T. C., Sander, E. L., Ma, K. H., Colwell, R. K. and Ellison, A. M. "
    "(2014). Rarefaction and extrapolation with Hill numbers: a framework for sampling and estimation in species "
    "diversity studies. Ecological Monographs 84, 45–67.",
    "chao-lee": "Chao, A. and Lee, S.-M. (1992). Estimating the number of classes via sample coverage. Journal of "
    "the American Statistical Association 87, 210–217.",
    "chiu": "Chiu, C.-H., Wang, Y.-T., Walther, B. A. and Chao, A. (2014). An improved nonparametric lower bound of "
    "species richness via a modified Good-Turing frequency formula. Biometrics 70, 671–682.",
    "darroch": "Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A three-sample "
    "multiple-recapture approach to census population estimation with heterogeneous catchability. Journal "
    "of the American Statistical Association 88, 1137–1148.",
    "delury": "DeLury, D. B. (1947). On the estimation of biological populations. Biometrics 3, 145–167.",
    "heijden": "van der Heijden, P. G. M., Bustami, R., Cruyff, M. J. L. F., Engbersen, G. and van Houwelingen, "
    "H. C. (2003). Point and interval estimation of the population size using the truncated Poisson regression "
    "model. Statistical Modelling 3, 305–322.",
    "huggins": "Huggins, R. M. (1991). Some practical aspects of a conditional likelihood approach to capture "
    "experiments. Biometrics 47, 725–732.",
    "lee": "Lee, S.-M. and Chao, A. (1994). Estimating population size via sample coverage for closed "
    "capture-recapture models. Biometrics 50, 88–97.",
    "leslie": "Leslie, P. H. and Davis, D. H. S. (1939). An attempt to determine the absolute number of rats on "
    "a given area. Journal of Animal Ecology 8, 94–113.",
    "link": "Link, W. A. (2003). Nonidentifiability of population size from capture-recapture data with "
    "heterogeneous detection probabilities. Biometrics 59, 1123–1130.",
    "mcclintock": "McClintock, B. T., White, G. C., Antolin, M. F. and Tripp, D. W. (2009). Estimating abundance "
    "using mark-resight when sampling is with replacement or the number of marked individuals is unknown. "
    "Biometrics 65, 237–246.",
    "mcclintock-white": "McClintock, B. T., White, G. C., Burnham, K. P. and Pryde, M. A. (2009). A generalized "
    "mixed effects model of abundance for mark-resight data when sampling is without replacement. In Modeling "
    "Demographic Processes in Marked Populations, 271–289. Springer.",
    "otis": "Otis, D. L., Burnham, K. P., White, G. C. and Anderson, D. R. (1978). Statistical inference from "
    "capture data on closed animal populations. Wildlife Monographs 62, 1–135.",
    "pollock": "Pollock, K. H. and Otto, M. C. (1983). Robust estimation of population size in closed animal "
    "populations from capture-recapture experiments. Biometrics 39, 1035–1049.",
    "schnabel": "Schnabel, Z. E. (1938). The estimation of the total fish population of a lake. American "
    "Mathematical Monthly 45, 348–352.",
    "schumacher": "Schumacher, F. X. and Eschmeyer, R. W. (1943). The estimate of fish population in lakes "
    "and ponds. Journal of the Tennessee Academy of Science 18, 228.",
    "stanley": "Stanley, T. R. and Burnham, K. P. (1999). A closure test for time-specific capture-recapture "
    "data. Environmental and Ecological Statistics 6, 197–209.",
    "zippin": "Zippin, C. (1956). An evaluation of the removal method of estimating animal populations. "
    "Biometrics 12, 163–189.",
}


class Family(NamedTuple):
    #: The address of its function of (spec, data). The name `build` may be left out.
    builder: str
    example: str
    summary: str
    assumes: str
    needs: str
    reference: str


EQUAL = "All animals are equally catchable on any one occasion, marked or not."
DEPLETED = (
    "Equal effort on each pass, and every animal left as likely to be caught as any other, on any pass."
)
BY_EFFORT = "Each unit of effort takes the same share of what is left."
AS_EASY = "Animals may differ, but the marked ones are a fair sample of all in how easy they are to see."
RARE_SPECIES = (
    "The unseen species are like the rare ones seen, whose differences a coefficient of variation describes."
)
COUNTS = "how often each unit was recorded, or capture frequencies"
HISTORIES = "histories"
OCCASION_COUNTS = "histories, or animals caught and recaptured on each occasion"

# fmt: off
FAMILIES = {
    "auto": Family(
        "auto.method", "auto", "The recommended estimate: a Bayesian average over t, b, h and covariates.",
        "Effects add on the logit scale, and are of the sizes that its priors allow.",
        "histories or summary counts", "otis"),
    "blend": Family(
        "blend", "blend", "A fixed weighted mean of estimators that allow animals to differ.",
        "Moderate heterogeneity. It is biased where animals are alike.", HISTORIES, "chao2001"),
    "huggins": Family(
        "logit.huggins", "huggins ~ sex + weight + b",
        "Conditional likelihood, with covariates and latent heterogeneity (h, h2, h3).",
        "The formula's terms explain all variation in the logit of capture.", HISTORIES, "huggins"),
    "full": Family(
        "logit.joint", "full ~ t", "Unconditional likelihood, with profile intervals.",
        "The formula's terms explain all variation in the logit of capture.",
        "histories, counts for each occasion, removals or capture frequencies", "otis"),
    "loglinear": Family(
        "loglinear.method", "loglinear ~ y1*y2 + y3",
        "Poisson regression for overlapping lists. With select=bic it chooses the terms.",
        "Lists depend on each other only as the formula says.", HISTORIES, "darroch"),
    "ee": Family(
        "ee", "ee ~ t + b + h", "Optimal estimating equations, for any sum of t, b and h.",
        "Effects multiply; heterogeneity is moderate, and no animal is all but uncatchable.",
        "histories; summary counts serve all but h and t + h", "chao2001"),
    "coverage": Family(
        "coverage", "coverage ~ t + h", "Sample coverage, for h or t + h.",
        "No trap response; heterogeneity is described by its coefficient of variation.",
        "histories or capture frequencies", "lee"),
    "jackknife": Family(
        "jackknife.estimator", "jackknife(order=2)", "Jackknife of orders 1 to 5, chosen by tests and interpolated.",
        "Each animal keeps its own capture probability throughout. Best with five or more occasions.",
        "histories or capture frequencies", "burnham"),
    "chao": Family(
        "register.ones_and_twos:build_chao", "chao",
        "A lower bound, from the animals caught once and twice. It may have covariates.",
        "No trap response. Any heterogeneity, though the bound is then low.",
        "histories or capture frequencies", "chao1987"),
    "ichao": Family(
        "richness.estimators", "ichao", "Chao's lower bound, raised by those seen three and four times.",
        "No trap response. Any heterogeneity, though the bound is then low.", "histories or frequencies", "chiu"),
    "ace": Family(
        "richness.estimators", "ace", "Species richness from the coverage of the rare species' individuals.",
        RARE_SPECIES, "the individuals of each species, or their frequencies", "chao-lee"),
    "ice": Family(
        "richness.estimators", "ice", "As ace, for presences in samples.",
        RARE_SPECIES, "species by samples, or frequencies with the number of samples", "lee"),
    "zelterman": Family(
        "register.ones_and_twos", "zelterman ~ sex", "Poisson, judged by those recorded once and twice alone.",
        "The counts are Poisson at their low end, given the covariates.", COUNTS, "bohning"),
    "poisson": Family(
        "register.truncated", "poisson ~ sex + age", "Zero-truncated regression of how often each unit was recorded.",
        "Each unit is recorded at a steady rate, which its covariates explain.", COUNTS, "heijden"),
    "geometric": Family(
        "register.truncated", "geometric(inflated=true)", "As poisson, for counts that are much more spread out.",
        "Beyond the covariates, rates are exponentially distributed.", COUNTS, "heijden"),
    "negative-binomial": Family(
        "register.truncated", "negative-binomial", "As poisson, with the spread estimated. It needs many repeats.",
        "Beyond the covariates, rates are gamma distributed.", COUNTS, "heijden"),
    "removal": Family(
        "removal.shared", "removal", "Generalised removal, from first captures alone. Several sites may share it.",
        "Equal effort on each occasion; allows trap response and some heterogeneity.",
        "histories or removals", "otis"),
    "zippin": Family(
        "removal.whole:build_zippin", "zippin", "Removals with one catchability: maximum likelihood in whole animals.",
        DEPLETED, "histories or removals", "zippin"),
    "carle-strub": Family(
        "removal.whole:build_carle_strub", "carle-strub", "As zippin, but steadied by a prior on catchability.",
        DEPLETED, "histories or removals", "carle"),
    "leslie": Family(
        "removal.depletion", "leslie", "Regression of the catch for each unit of effort on the catch so far.",
        BY_EFFORT, "histories, or removals in numbers or by weight", "leslie"),
    "delury": Family(
        "removal.depletion", "delury", "Regression of the log catch for each unit of effort on the effort so far.",
        BY_EFFORT, "histories, or removals in numbers or by weight", "delury"),
    "pollock-otto": Family(
        "removal.pollock_otto", "pollock-otto", "Jackknife on first captures alone.",
        "Equal effort on each occasion; allows trap response and heterogeneity.",
        "histories or removals", "pollock"),
    "schnabel": Family(
        "schnabel", "schnabel", "Pooled ratio of marks at large to recaptures.", EQUAL, OCCASION_COUNTS, "schnabel"),
    "schumacher-eschmeyer": Family(
        "schnabel", "schumacher-eschmeyer",
        "Regression of the marked share on the marks at large.", EQUAL, OCCASION_COUNTS, "schumacher"),
    "petersen": Family(
        "bailey.two_sample:build_petersen", "petersen", "Two samples: maximum likelihood.", EQUAL,
        "two samples, as histories or counts", "bailey"),
    "chapman": Family(
        "bailey.two_sample:build_chapman", "chapman", "Two samples taken without replacement: nearly unbiased.", EQUAL,
        "two samples, as histories or counts", "bailey"),
    "bailey": Family(
        "bailey.methods", "bailey",
        "Bias-adjusted estimates: direct and inverse sampling, Jackson's methods, triple catch.",
        "Marked and unmarked animals are equally catchable, and are born and die alike.",
        "two samples, or one of Bailey's designs", "bailey"),
    "resight": Family(
        "resight.estimator", "resight", "Sightings, when the number of marked animals alive is unknown.",
        "Sightings are independent, and every animal is as likely to be seen as any other.",
        "sightings of marked and unmarked animals", "arnason"),
    "poisson-lognormal": Family(
        "resight.poisson_lognormal", "poisson-lognormal", "Sightings of animals that differ, with marks known or not.",
        AS_EASY, "sightings of marked and unmarked animals", "mcclintock"),
    "logit-normal": Family(
        "resight.logit_normal", "logit-normal ~ t", "Surveys that see each animal at most once, with known marks.",
        AS_EASY, "sightings on separate surveys, and the number of marks", "mcclintock-white"),
    "bowden": Family(
        "resight.bowden", "bowden", "A ratio of sightings that assumes no distribution, with known marks.",
        AS_EASY, "sightings, and the number of marks", "bowden"),
}
# fmt: on


def cited_by(labels: Iterable[str]) -> list[str]:
    """For methods known only by their labels. A researcher's own has no entry."""
    names = (re.split(r"[\s(~]", label)[0].lower() for label in labels)
    return [REFERENCES[FAMILIES[name].reference] for name in names if name in FAMILIES]
