"""An analysis as blocks."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, compress
from math import isfinite, isnan
from typing import Any

from jaxcap.analysis.assumptions import SIGNIFICANT, Check, closure_in_words
from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.overview import columns_used, headline, overview
from jaxcap.analysis.recommendation import interval_in_words
from jaxcap.analysis.result import Fit
from jaxcap.catalogue import REFERENCES
from jaxcap.data.protocol import area_of
from jaxcap.engine.uncertainty.profile import profiled
from jaxcap.report import blocks, groups
from jaxcap.report.blocks import Cell, Figure, Items, Lead, Page, Paragraph, Section, Table, section
from jaxcap.report.follow_up import follow_up
from jaxcap.report.numbers import limits, listed, number, p_value, percent, significant
from jaxcap.report.plots.counts import by_aicc, plot_captures, plot_frequencies
from jaxcap.report.plots.estimates import plot_estimates
from jaxcap.report.plots.likelihood import plot_profile

#: Up to this many fits are shown in full.
FEW = 3
QUESTIONS = {
    "stanley-burnham": "Was the population closed, by Stanley and Burnham's test?",
    "closure": "Was the population closed?",
    "time": "Was catchability the same on every occasion?",
    "behaviour": "Were animals as easy to catch after marking as before?",
    "heterogeneity": "Were all animals equally catchable?",
    "unexplained": "Does the model explain the differences among animals?",
}
COUNTS = {"caught": "Caught on occasion", "new": "New on occasion", "frequencies": "Caught this often"}
TITLE, READ = "Population estimate", "What was read"
MORE = "Add --all for every standard method."
LETTERS = (
    "In a formula or a model, t means that catchability changes with time, b after first capture and h among "
    "animals; 1 or 0 that it is constant. A star marks differences that covariates explain."
)
DOUBTS = "The tests put an assumption in doubt. Check that this method allows for it."
#: Counts that need more characters than this are written as a sentence.
MAX_COUNT_WIDTH = 60


def opening(data: Any) -> Page:
    """What can be shown before anything is fitted."""
    record = overview(data)
    return Page(TITLE, headline(record), None, [section(READ, *what_was_read(record), *_counts(record))])


def page(analysis: Analysis, more: bool = False) -> Page:
    """`more` says that some standard methods were left out."""
    record, fits = overview(analysis.data), analysis.shown
    one_each = [next(iter(own.fits.values())) for own in analysis.groups if own.fits]
    cited = [cited for fit in (*fits, *one_each) for cited in fit.fitted.method.references]
    if any(not test.method for test in analysis.tests):
        cited.append(REFERENCES["burnham"])  # For the tests of closure and time.
    if any(test.components for test in analysis.tests):
        cited.append(REFERENCES["stanley"])
    shown = [block for fit in fits for block in one_fit(fit)] if len(fits) <= FEW else fits_table(fits)
    of_groups = section(
        "Groups", *map(groups.figure, analysis.groups[:FEW]), *chain(*map(groups.table, analysis.groups))
    )
    methods = [*shown, Paragraph(MORE if more else "", "small")]
    if groups.are_populations(analysis) or not fits:
        sections = [
            section(READ, *what_was_read(record)),
            section("All the groups together", *methods),
            *([_assumptions(analysis.tests, weigh=True)] if analysis.tests else []),
            follow_up(analysis.follow_up),
            of_groups,
        ]
        return Page(
            TITLE, headline(record), groups.lead(analysis.groups), [*sections, blocks.references(cited)]
        )
    advice = analysis.recommendation
    distribution = advice.fit.fitted.method.figures if advice else None
    sections = [
        section("", *(distribution(advice.fit) if advice and distribution else ()), _estimates(fits)),
        section(READ, *what_was_read(record), *_counts(record), *_count_figures(analysis)),
        section("Methods", *methods),
        _assumptions(analysis.tests, weigh=advice is None),
        follow_up(analysis.follow_up),
        of_groups,
        section("Likelihood and catchability", *_profiles(fits), *_own_figures(fits)),
        blocks.references(cited),
    ]
    return Page(TITLE, headline(record), _lead(analysis), sections)


def _lead(analysis: Analysis) -> Lead | None:
    advice, average = analysis.recommendation, analysis.follow_up.average
    if advice is not None:
        lead = fit_lead(advice.fit, advice.label.rstrip("."))
        density = [f"The density is {_density(advice.fit)}."] if _density(advice.fit) else []
        return lead._replace(sentences=[*density, *advice.sentences], doubtful=not advice.trusted, first=True)
    if average is not None and isfinite(average.abundance):
        detail = interval_in_words(average.level, average.lower, average.upper)
        return Lead("Model average", f"{average.abundance:,.0f}", detail, average.notes)
    if len(analysis) == 1:
        lead = fit_lead(analysis[0], f"Estimate by {analysis[0].method}")
        doubted = any(test.rejected for test in analysis.tests)
        return lead._replace(sentences=[*lead.sentences, DOUBTS]) if doubted else lead
    if all(isnan(fit.abundance) for fit in analysis):
        reasons = list(dict.fromkeys(fit.reason for fit in analysis))
        return Lead("Estimate", "None", "every method failed", reasons, doubtful=True)
    return None


def fit_lead(fit: Fit, label: str) -> Lead:
    remarks = [remark for remark in (fit.reason, *fit.notes) if remark]
    if isnan(fit.abundance):
        return Lead(label, "None", fit.status.replace("-", " "), remarks, doubtful=True)
    detail = interval_in_words(fit.level, *fit.interval())
    return Lead(label, f"{fit.abundance:,.0f}", detail, remarks, fit.status != "ok")


def _estimates(fits: Sequence[Fit]) -> Figure:
    said = {
        "The band is the interval of the recommendation.": any(fit.fitted.method.recommend for fit in fits),
        "In a formula, t is time, b a trap response and h differences among animals.": any(
            "~" in fit.method for fit in fits
        ),
        "An open circle is an estimate equal to the number seen.": any(x.status == "boundary" for x in fits),
    }
    caption = " ".join(sentence for sentence, applies in said.items() if applies)
    return Figure("Estimates", caption, partial(plot_estimates, fits), wide=True)


def what_was_read(record: dict[str, Any]) -> list[Any]:
    return [Paragraph(columns_used(record)), Items(record["notes"])]


def _counts(record: dict[str, Any]) -> list[Any]:
    lines = {label: record[name] for name, label in COUNTS.items() if record.get(name)}
    width = max(map(len, lines.values()), default=0)
    digits = max((len(str(count)) for line in lines.values() for count in [*line, width]), default=0)
    if width * (digits + 2) > MAX_COUNT_WIDTH:
        return [Paragraph(f"{label} 1, 2, ...: {listed(line)}") for label, line in lines.items()]
    rows = [[label, *map(str, line), *[""] * (width - len(line))] for label, line in lines.items()]
    return [Table(["", *map(str, range(1, width + 1))], rows)]


def _count_figures(analysis: Analysis) -> Iterator[Figure]:
    yield Figure(
        "Captures by occasion",
        "In a closed population, new animals should dwindle.",
        partial(plot_captures, analysis),
    )
    caption = "The more were caught only once, the more were probably missed."
    if by_aicc(analysis):
        caption += " Lines are what the models expect" + (
            ": the best of each family." if len(analysis) > FEW else "."
        )
    yield Figure("Capture frequencies", caption, partial(plot_frequencies, analysis))


def _assumptions(tests: Sequence[Check], *, weigh: bool) -> Section:
    """A recommendation does its own weighing of the tests of closure."""
    caution = (
        f"An assumption is in doubt when p is below {SIGNIFICANT:g}. Passing does not prove it: with few animals "
        "the tests miss much. No test can tell whether marks were lost or misread."
    )
    remark = Paragraph(caution if tests else "No assumption could be tested on these data.", "small")
    failed = weigh and any(test.rejected for test in tests)
    closure = Paragraph(" ".join(closure_in_words(tests)) if failed and len(tests) > 1 else "")
    return section("Assumptions", blocks.Verdicts([_verdict(test) for test in tests]), closure, remark)


def _verdict(test: Check) -> blocks.Verdict:
    symbol = "z" if isnan(test.df) else f"χ²({test.df:g})"
    statistic = "" if isnan(test.statistic) else f"{symbol} = {test.statistic:.2f}"
    meaning = test.meaning + (f" ({test.method})" if test.method else "")
    if test.rejected:
        signs = {part.meaning: None for part in test.components if part.rejected}
        meaning = " ".join([meaning, *(f"A component {sign[0].lower()}{sign[1:]}" for sign in signs)])
    question = QUESTIONS.get(test.name, test.name.capitalize())
    return blocks.Verdict(test.name, question, statistic, p_value(test.p), meaning, test.rejected)


def fits_table(fits: Sequence[Fit], *, of_animals: bool = True) -> list[Any]:
    """A row for each fit, with numbered notes beneath. Only animals have the classic models, and their key."""
    notes: dict[str, int] = {}

    def row(fit: Fit) -> list[str | Cell]:
        remarks = fit.notes if fit.status == "ok" else (f"{fit.status}: {fit.reason}", *fit.notes)
        marks = sorted(notes.setdefault(remark, len(notes) + 1) for remark in remarks)
        estimate = number(fit.abundance, 1) or Cell("none", warning=True)
        figures = number(fit.se, 1), limits(*fit.interval()), number(fit.aicc, 1)
        return [fit.method, fit.model, estimate, *figures, ",".join(map(str, marks))]

    criterion = "QAICc" if fits[0].settings.overdispersion > 1 else "AICc"
    headers = ["Method", "Model", "N", "SE", f"{percent(fits[0].level)} interval", criterion, "Note"]
    errors = "bootstrap" if any(fit.failed_resamples is not None for fit in fits) else "large-sample"
    key = f"N is the estimated abundance and SE its {errors} standard error."
    if any(fit.interval_kind == "posterior" for fit in fits):
        key += " For auto, SE is the standard deviation of the distribution of N."
    if of_animals and any(fit.model.startswith("M") for fit in fits):
        key += f" {LETTERS}"
    if ranked := any(isfinite(fit.aicc) for fit in fits):
        key += (
            f" A lower {criterion} is better, but it compares models only within a family, such as huggins."
        )
    kept = [True, of_animals, True, True, True, ranked, True]
    return [
        Table(
            [*compress(headers, kept)],
            [[*compress(row(fit), kept)] for fit in fits],
            "ll" if of_animals else "l",
        ),
        Items(list(notes), "numbered"),
        Paragraph(key, "small"),
    ]


def one_fit(fit: Fit) -> Iterator[Any]:
    interval, se = limits(*fit.interval(), 2), number(fit.se, 4)
    yield blocks.Heading(fit.method + (f"  ({fit.model})" if fit.model else ""))
    yield blocks.facts(
        {
            "Status": "ok" if fit.status == "ok" else f"{fit.status}: {fit.reason}",
            "Abundance N": number(fit.abundance, 4),
            "SE": se if fit.failed_resamples is None else se and f"{se} (bootstrap)",
            f"{percent(fit.level)} interval": interval and f"{interval} ({fit.interval_kind})",
            "Density": _density(fit),
            "Log-likelihood": number(fit.loglik, 4),
            "AIC": number(fit.aic),
            "AICc": number(fit.aicc),
        }
    )
    yield Items(fit.notes)
    rows = [(str(name), number(x.estimate, 4), number(x.se, 4)) for name, x in fit.parameters.iterrows()]
    yield Table(["Parameter", "Estimate", "SE"], rows)


def _density(fit: Fit) -> str:
    if isnan(fit.density):
        return ""
    lower, upper = (significant(limit / area_of(fit.data)) for limit in fit.interval())
    return f"{significant(fit.density)} for each unit of area ({lower} to {upper})"


def _profiles(fits: Sequence[Fit]) -> Iterator[Figure]:
    """Of each of a few fits; of many, the best that has one, preferring likelihoods that contain N."""

    def has_twin(fit: Fit) -> bool:
        return profiled(fit.fitted.method) is not fit.fitted.method

    able = [fit for fit in fits if profiled(fit.fitted.method)]
    for fit in able if len(fits) <= FEW else sorted(by_aicc(able), key=has_twin)[:1]:
        caption = "How well each N explains the data. The interval holds every N above the dashed line."
        twin = " It comes from the model's unconditional form." if has_twin(fit) else ""
        yield Figure("Profile likelihood", caption + twin, partial(plot_profile, fit))


def _own_figures(fits: Sequence[Fit]) -> list[Figure]:
    """Those of one fit: the best that has any, preferring models with covariates, and the first family."""
    families = [fit.family for fit in fits]
    ranked = [*by_aicc(fits), *(fit for fit in fits if not fit.family)]
    ranked.sort(key=lambda fit: (not fit.fitted.method.covariates, families.index(fit.family)))
    drawn = (
        list(figures(fit))
        for fit in ranked
        if (figures := fit.fitted.method.figures) and not fit.fitted.method.recommend
    )
    return next(filter(None, drawn), [])
