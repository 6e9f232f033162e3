"""How often each default 95% interval holds the true size, under the method's own model.

    python examples/validation/coverage.py [methods|totals|averages|shares] [--replicates R] [--only PATTERN]

Prints the tables of docs/validation.md. It fails if an estimate has no interval, or if in any scenario more than
10% of the intervals, Monte Carlo error aside, miss without a warning.
"""

import argparse
import itertools
import re
import sys
from functools import cache, partial
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
import populations as drawn
from scipy.special import softmax

import jaxcap as jc
from jaxcap.analysis.groups.totals import total_limits
from jaxcap.analysis.selection import MATTERS, combine
from jaxcap.engine.uncertainty.intervals import FROM_SE, critical_value
from jaxcap.engine.uncertainty.limits import interval_kind, widen
from jaxcap.simulation.run.replicate import FALLBACK, Procedure, Replicate, analyse, fallback_limits

Z = critical_value(0.95)
#: A scenario is scored if at least this share of its fits give an estimate.
MIN_ESTIMATES = 0.1


class Case(NamedTuple):
    method: str
    model: str
    draw: object
    grid: tuple
    #: The slowest models get this share of the replicates.
    share: float = 1.0


def trapped(model, *methods, draw=drawn.trapping, share=1.0):
    return [Case(method, model, partial(draw, model), drawn.TRAPPING, share) for method in methods]


def surveyed(model, draw, *methods):
    return [Case(method, model, draw, drawn.SURVEYS) for method in methods]


BAILEYS = ("bailey", "bailey(adjusted=false)")
CASES = [
    *trapped("constant", "full ~ 1", "huggins ~ 1"),
    *trapped(
        "time", "full ~ t", "huggins ~ t", "loglinear ~ t", "ee ~ t", "schnabel", "schumacher-eschmeyer"
    ),
    *trapped("response", "full ~ b", "huggins ~ b", "ee ~ b"),
    *trapped("time, logit", "full ~ t + b", "huggins ~ t + b"),
    *trapped("time, response", "ee ~ t + b"),
    *trapped("sexes", "huggins ~ sex", draw=drawn.two_sexes),
    *trapped("sexes, logit", "huggins ~ sex + b", draw=drawn.two_sexes),
    *trapped("normal", "full ~ h", "huggins ~ h", draw=drawn.frequencies, share=0.2),
    *trapped("beta", "full ~ h", draw=drawn.frequencies, share=0.2),
    *trapped("classes", "full ~ h2", "huggins ~ h2", draw=drawn.frequencies, share=0.2),
    *trapped("time, Darroch", "loglinear ~ t + h", share=0.5),
    *trapped("beta", "jackknife", "chao", "chao(finite=true)", "coverage ~ h", "ee ~ h"),
    *trapped("time, beta", "coverage ~ t + h", "ee ~ t + h"),
    *trapped("response, beta", "ee ~ b + h", "removal", "pollock-otto"),
    *trapped("time, response, beta", "ee ~ t + b + h", share=0.5),
    *surveyed("two samples", drawn.two_samples, "chapman", "petersen"),
    *surveyed("with replacement", drawn.with_replacement, "bailey"),
    *surveyed("inverse", drawn.inverse, "bailey"),
    *surveyed("negative", drawn.negative, *BAILEYS),
    *surveyed("positive", drawn.positive, *BAILEYS),
    *surveyed("triple", drawn.triple, *BAILEYS),
    *(
        Case(name, "sightings", drawn.sightings, drawn.SIGHTINGS)
        for name in ("resight", "resight(admissible=true)")
    ),
]


def batches(case, replicates):
    random = np.random.default_rng(2026)
    return [(point, case.draw(random, round(replicates * case.share), *point)) for point in case.grid]


def pick(data, index):
    return jax.tree.map(lambda leaf: leaf[index], data)


@cache
def fits_of(case, replicates):
    return list(fit_all(case, replicates))


def fit_all(case, replicates):
    """A row for each fit, made by the two passes that a study makes."""
    scenarios = batches(case, replicates)
    method = jc.resolve(case.method, pick(scenarios[-1][1], 0))
    procedure = Procedure(case.method, interval_kind(method))

    def one(data):
        fit = method.fit(data)
        warned = sum(method.cautions(data, fit).values()) > 0
        return analyse(method, procedure, Replicate(data, None, Z, None)) | {
            "warned": warned,
            "loglik": fit.loglik,
            "parameters": fit.dimension,
        }

    first, second = (
        jax.jit(partial(jax.lax.map, one)),
        jax.jit(lambda data: fallback_limits(method, procedure, Replicate(data, None, Z, None))),
    )
    for point, data in scenarios:
        table = pd.DataFrame(jax.device_get(first(data))).astype(float)
        wider = table[(table[FALLBACK] > 0) & (procedure.interval in FROM_SE)]
        if len(wider):
            other = pd.DataFrame(
                jax.device_get([second(pick(data, row)) for row in wider.index]), wider.index, dtype=float
            )
            limits = widen(
                (wider.lower, wider.upper), (other.lower, other.upper), wider.abundance, wider.seen
            )
            table.loc[wider.index, ["lower", "upper"]] = np.array(limits, float).T
        if procedure.interval == "profile":
            table["lower"], table["upper"] = widen(
                *[(table.lower, table.upper)] * 2, table.abundance, table.seen
            )
        yield point, table.assign(size=point[0], plain=(procedure.interval == "log") & (table[FALLBACK] == 0))


def score(table):
    """A lower limit within half an animal covers a population that was seen in full, as in a study."""
    fits = table[np.isfinite(table.abundance)]
    if len(fits) < MIN_ESTIMATES * len(table):
        return None
    covered = (fits.lower <= fits["size"] + 0.5 * (fits.seen == fits["size"])) & (fits["size"] <= fits.upper)
    return {
        "coverage": covered.mean(),
        "warned": fits.warned.mean(),
        "silent": (~covered & (fits.warned == 0)).mean(),
        "error": np.sqrt(0.09 / len(fits)),
        "lacking": (fits.lower.isna() | fits.upper.isna()).sum(),
    }


def report(name, model, tables):
    scores = pd.DataFrame({point: found for point, table in tables if (found := score(table))}).T
    shares = scores.coverage.mean(), scores.coverage.min(), scores.warned.mean(), scores.silent.max()
    print(f"| {name} | {model} | {' | '.join(f'{100 * x:.0f}' for x in shares)} |", flush=True)
    failed = scores[(scores.silent > 0.1 + 2 * scores.error) | (scores.lacking > 0)]
    if len(failed):
        print(failed.to_string(), file=sys.stderr)
    return failed.empty


def methods(replicates, only):
    for case in CASES:
        if re.search(only, f"{case.method}: {case.model}"):
            yield report(f"`{case.method}`", case.model, fits_of(case, replicates))


def totals(replicates, only):
    """Groups alike in size and catchability, each fitted on its own: random sets of a scenario's fits."""
    chosen = ("full ~ 1", "huggins ~ 1", "full ~ t", "huggins ~ t", "full ~ b", "schnabel", "chapman")
    for case in [*(case for case in CASES if case.method in chosen), *trapped("constant", "blend")]:
        if re.search(only, case.method):
            fits = fits_of(case, replicates)
            sums = [
                ((*point, n), total(table, n, case.method == "blend"))
                for n in (2, 4, 10, 20)
                for point, table in fits
            ]
            yield report(f"Total of separate `{case.method}`", case.model, sums)


def total(table, groups, biased):
    picks = np.random.default_rng(groups).integers(len(table), size=(groups, len(table)))
    size, se, lower, upper, seen, warned = (
        table[name].to_numpy()[picks] for name in ("abundance", "se", "lower", "upper", "seen", "warned")
    )
    lower, upper = total_limits(size, se, lower, upper, seen, Z, biased=biased)
    sums = {"abundance": size.sum(0), "seen": seen.sum(0), "size": table["size"] * groups}
    return pd.DataFrame(sums | {"lower": lower, "upper": upper, "warned": warned.max(0)})


def averages(replicates, only):
    for family, model in itertools.product(("huggins", "full"), ("constant", "time", "response")):
        if re.search(only, family):
            cases = trapped(model, *(f"{family} ~ {terms}" for terms in "1tb"))
            scenarios = zip(*(fit_all(case, replicates) for case in cases), strict=True)
            tables = [
                (fits[0][0], average([table for _, table in fits], fits[0][0][1])) for fits in scenarios
            ]
            yield report(f"Average of `{family}` ~ 1, t, b", model, tables)


def average(tables, occasions):
    """Weighted by AICc, for each data set in turn."""
    rows = []
    for fits in zip(*(table.itertuples() for table in tables), strict=True):
        seen, size = fits[0].seen, fits[0].size
        fits = [fit for fit in fits if np.isfinite(fit.abundance) and seen * occasions > fit.parameters + 1]
        if not fits:
            rows.append({"abundance": np.nan})
            continue
        k, loglik, warned = np.array([(fit.parameters, fit.loglik, fit.warned) for fit in fits]).T
        weights = softmax(loglik - k - k * (k + 1) / (seen * occasions - k - 1))
        models = np.column_stack([weights, [(fit.abundance, fit.se, fit.lower, fit.upper) for fit in fits]])
        mean, _, lower, upper = combine(models, seen, Z, plain=all(fit.plain for fit in fits))
        found = {"abundance": mean, "lower": lower, "upper": upper, "seen": seen, "size": size}
        rows.append(found | {"warned": warned[weights >= MATTERS].any()})
    return pd.DataFrame(rows)


def shares(replicates, only):
    """One sex's share of one model, through the public functions. They are slower, so there are fewer replicates."""
    random, count = np.random.default_rng(2026), replicates // 5
    batches = ((point, drawn.two_sexes("", random, count, *point)) for point in drawn.TRAPPING)
    tables = (
        (point, pd.DataFrame(share(pick(data, i), point[0]) for i in range(count))) for point, data in batches
    )
    if re.search(only, "shared"):
        yield report("Group of a shared `huggins ~ sex`", "sexes", tables)


def share(data, size):
    fit = jc.fit(data, "huggins ~ sex")
    if np.isnan(fit.abundance) or not data.counts[:255].any():
        return {"abundance": np.nan}
    return jc.split_abundance(fit, "sex").groups[0]._asdict() | {
        "size": size / 2,
        "warned": bool(fit.cautions),
    }


if __name__ == "__main__":
    parts = {"totals": totals, "methods": methods, "averages": averages, "shares": shares}
    parser = argparse.ArgumentParser()
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--only", default="")
    given = parser.parse_args()
    with jax.enable_x64(True):
        runs = [parts[given.part]] if given.part else parts.values()
        passed = [result for run in runs for result in run(given.replicates, given.only)]
    sys.exit(not all(passed))
