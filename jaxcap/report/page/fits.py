"""The page for an analysis."""

from collections.abc import Iterator, Sequence
from math import inf, isfinite, isnan
from typing import Any

from jaxcap.analysis.assumptions import SIGNIFICANT, Check
from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.overview import columns_used, headline, overview
from jaxcap.analysis.result import Fit
from jaxcap.models.logit.plot import plottable
from jaxcap.report import follow_up, plots
from jaxcap.report.fits import FEW, one_fit
from jaxcap.report.numbers import limits, number, p_value, percent
from jaxcap.report.page import blocks
from jaxcap.report.page.blocks import (
    Cell,
    Finding,
    Items,
    Lead,
    Page,
    Paragraph,
    Plot,
    Section,
    Table,
    section,
)
from jaxcap.report.page.drawing import Easel
from jaxcap.report.page.references import references
from jaxcap.report.page.transcript import transcribe
from jaxcap.report.plots.counts import by_aicc

ASSUMPTIONS = {
    "closure": "Was the population closed?",
    "time": "Was catchability the same on every occasion?",
    "behaviour": "Were animals as easy to catch after marking as before?",
    "heterogeneity": "Were all animals equally catchable?",
    "unexplained": "Does the model explain the differences among animals?",
}
DOUBTS = "The tests below put an assumption in doubt. Check that this method allows for it."
MOST_COVARIATES = 6


def page(analysis: Analysis) -> Page:
    easel, record, fits = Easel(), overview(analysis.data), analysis.shown
    # The tests of closure and time are Burnham and Overton's.
    methods = [fit.method for fit in fits] + ["jackknife"] * any(not test.method for test in analysis.tests)
    sections = [
        section("", blocks.plots(_estimates(easel, fits))),
        _what_was_read(easel, analysis, record),
        _assumptions(analysis.tests),
        section("Methods", *(transcribe(*map(one_fit, fits)) if len(fits) <= FEW else _methods(fits))),
        _follow_up(easel, analysis),
        section(
            "Likelihood and catchability", blocks.plots(*_profiles(easel, fits), *_probabilities(easel, fits))
        ),
        references(methods, blended=any("trap_response" in fit.details for fit in fits)),
    ]
    return Page("Population estimate", headline(record), _lead(analysis), sections)


def _lead(analysis: Analysis) -> Lead | None:
    advice, average = analysis.recommendation, analysis._follow_up.average
    if advice is not None:
        label = "Recommended estimate" if advice.trusted else "Rough estimate only"
        lead = fit_lead(advice.fit, label if isfinite(advice.fit.abundance) else "Recommended estimate")
        return lead._replace(sentences=advice.sentences, doubtful=not advice.trusted)
    if average is not None and isfinite(average.abundance):
        detail = _interval(average.level, average.lower, average.upper)
        return Lead("Model average", f"{average.abundance:,.0f}", detail, average.notes)
    if len(analysis) == 1:
        lead = fit_lead(analysis[0], f"Estimate by {analysis[0].method}")
        doubts = [DOUBTS] * any(test.rejected for test in analysis.tests)
        return lead._replace(sentences=[*lead.sentences, *doubts])
    if all(isnan(fit.abundance) for fit in analysis):
        reasons = list(dict.fromkeys(fit.reason for fit in analysis))
        return Lead("Estimate", "None", "every method failed", reasons, doubtful=True)
    return None


def fit_lead(fit: Fit, label: str) -> Lead:
    remarks = [remark for remark in (fit.reason, *fit.notes) if remark]
    if isnan(fit.abundance):
        return Lead(label, "None", fit.status.replace("-", " "), remarks, doubtful=True)
    return Lead(
        label, f"{fit.abundance:,.0f}", _interval(fit.level, *fit.interval()), remarks, fit.status != "ok"
    )


def _interval(level: float, lower: float, upper: float) -> str:
    if isnan(lower) or isnan(upper):
        return "no interval"
    end = "upwards, with no limit" if upper == inf else f"to {upper:,.0f}"
    return f"{percent(level)} interval {lower:,.0f} {end}"


def _estimates(easel: Easel, fits: Sequence[Fit]) -> Plot | None:
    said = {
        "The band is the interval of auto, the recommendation.": any(
            fit.method.lower() == "auto" and isfinite(fit.se) for fit in fits
        ),
        "In a formula, t is time, b a trap response and h differences among animals.": any(
            "~" in fit.method for fit in fits
        ),
        "An open circle is an estimate equal to the number seen.": any(x.status == "boundary" for x in fits),
    }
    caption = " ".join(sentence for sentence, applies in said.items() if applies)
    return easel.draw("Estimates", caption, plots.plot_estimates, fits, wide=True)


def _what_was_read(easel: Easel, analysis: Analysis, record: dict[str, Any]) -> Section:
    design = [
        (name.replace("_", " ").capitalize(), _listed(x)) for name, x in record.get("design", {}).items()
    ]
    fitted = "Lines are what the models expect" + (
        ": the best of each family by AICc." if len(analysis) > FEW else "."
    )
    return section(
        "What was read",
        Paragraph(f"{headline(record)}. {columns_used(record)}"),
        Items(record["notes"]) if record["notes"] else None,
        Table([], design, "ll") if design else None,
        blocks.plots(
            easel.draw(
                "Captures by occasion",
                "In a closed population, new animals should dwindle.",
                plots.plot_captures,
                analysis,
            ),
            easel.draw(
                "Capture frequencies",
                "The more were caught only once, the more were probably missed. "
                + fitted * bool(by_aicc(analysis)),
                plots.plot_frequencies,
                analysis,
            ),
        ),
    )


def _listed(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(_listed, value)) if isinstance(value, list) else f"{value:.10g}"


def _assumptions(tests: Sequence[Check]) -> Section:
    if not tests:
        return section("Assumptions", Paragraph("No assumption could be tested on these data."))
    caution = (
        f"An assumption is in doubt when p is below {SIGNIFICANT:g}. Passing does not prove it: with few animals "
        "the tests miss much. No test can tell whether marks were lost or misread."
    )
    return section("Assumptions", *map(_finding, tests), Paragraph(caution, "small"))


def _finding(test: Check) -> Finding:
    question = ASSUMPTIONS.get(test.name, test.name.capitalize())
    if isnan(test.p):
        return Finding(question, "Untested", test.meaning, test.method, warning=False)
    symbol = "z" if isnan(test.df) else f"χ²({test.df:g})"
    figures = f"{symbol} = {test.statistic:.2f}, p {'= ' * (test.p >= 0.001)}{p_value(test.p)}"
    verdict = "In doubt" if test.rejected else "Passes"
    return Finding(
        question, verdict, test.meaning, "; ".join(filter(None, [test.method, figures])), test.rejected
    )


def _methods(fits: Sequence[Fit]) -> Iterator[Any]:
    notes: dict[str, int] = {}
    ranked = any(isfinite(fit.aicc) for fit in fits)

    def row(fit: Fit) -> list[str | Cell]:
        marks = sorted(notes.setdefault(x, len(notes) + 1) for x in (fit.reason, *fit.notes) if x)
        status = Cell(fit.status, marks=", ".join(map(str, marks)), warning=fit.status != "ok")
        figures = number(fit.abundance, 1), number(fit.se, 1), limits(*fit.interval()), number(fit.aicc, 1)
        return [Cell(fit.method, aside=fit.model), *figures[: 3 + ranked], status]

    criterion = "Q" * (fits[0]._settings.overdispersion > 1) + "AICc"
    headers = ["Method", "N", "SE", f"{percent(fits[0].level)} interval", *[criterion] * ranked, "Status"]
    yield Table(headers, [row(fit) for fit in fits], f"lrrr{'r' * ranked}l")
    if notes:
        yield Items(list(notes), "numbered")
    errors = "bootstrap" if any(fit.failed_resamples is not None for fit in fits) else "large-sample"
    caution = f" A lower {criterion} is better, but it compares models only within a family, such as huggins."
    yield Paragraph(
        f"N is the estimated abundance and SE its {errors} standard error.{caution * ranked}", "small"
    )


def _follow_up(easel: Easel, analysis: Analysis) -> Section:
    extra = analysis._follow_up
    drawn = (
        easel.draw(
            f"Abundance by {groups.column}", f"From {groups.method}.", plots.plot_estimates, groups, wide=True
        )
        for groups in extra.groups[:FEW]
    )
    titles = {"model choice": extra.rankings or extra.nested, "fit": extra.goodness, "groups": extra.groups}
    title = " and ".join(", ".join(name for name, found in titles.items() if found).rsplit(", ", 1))
    return section(title.capitalize(), *transcribe(*follow_up.parts(extra)), blocks.plots(*drawn))


def _profiles(easel: Easel, fits: Sequence[Fit]) -> Iterator[Plot]:
    """Of each of a few fits; of many, the best that has one, preferring likelihoods that contain N."""
    caption = "How well each N explains the data. The interval holds every N above the dashed line."
    ranked = sorted(by_aicc(fits), key=lambda fit: fit.family != "full")
    for fit in ranked if len(fits) > FEW else [fit for fit in fits if fit.family]:
        twin = " It comes from the model's unconditional form." * (fit.family in ("huggins", "loglinear"))
        if drawn := easel.draw("Profile likelihood", caption + twin, plots.plot_profile, fit):
            yield drawn
            if len(fits) > FEW:
                return


def _probabilities(easel: Easel, fits: Sequence[Fit]) -> Iterator[Plot | None]:
    """Of the best fit that has covariates, or else of the best that varies with time."""
    ranked = [fit for fit in by_aicc(fits) if plottable(fit)]
    for fit in sorted(ranked, key=lambda fit: (plottable(fit) == ["t"], fit.family != "huggins"))[:1]:
        latent = " For an animal whose own effect is zero." * ("h" in fit.model.replace("h*", ""))
        caption = f"From {fit.method}, with {percent(fit.level)} intervals.{latent}"
        for name in plottable(fit)[:MOST_COVARIATES]:
            title = f"Catchability by {'occasion' if name == 't' else name}"
            yield easel.draw(title, caption, plots.plot_capture_probability, fit, name)
