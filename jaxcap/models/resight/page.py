"""The page for a sighting survey."""

from math import isfinite

from jaxcap.models.resight.analysis import Resighting
from jaxcap.models.resight.report import render
from jaxcap.report import plots
from jaxcap.report.numbers import number
from jaxcap.report.page import blocks
from jaxcap.report.page.blocks import Page, Paragraph, Table, section
from jaxcap.report.page.drawing import Easel
from jaxcap.report.page.fits import fit_lead
from jaxcap.report.page.references import references
from jaxcap.report.page.transcript import transcribe

TERMS = (
    "M is the number of marked animals alive, m the sightings of them and m' the different ones seen; E stands "
    "for an expected value. An admissible M is at least m' and at most the number released."
)


def page(result: Resighting) -> Page:
    easel, fits = Easel(), [result.fit, *result.known_marked]
    subject, *findings = transcribe(render(result))
    tested = [result.test.meaning] * isfinite(result.test.p)
    lead = fit_lead(result.fit, "Estimated abundance")
    lead = lead._replace(
        sentences=[*lead.sentences, *_marked(result), *result.notes, *tested],
        doubtful=lead.doubtful or result.inadmissible or result.test.rejected or bool(result.notes),
    )
    likelihood = blocks.plots(
        easel.draw(
            "Joint likelihood",
            "The likelihood of each N and M, relative to the best. The outline's extremes are the profile limits.",
            plots.plot_joint_likelihood,
            result,
        ),
        easel.draw(
            "Profile likelihood",
            "How well each N explains the data, at its best M. The interval holds every N above the dashed line.",
            plots.plot_profile,
            result,
        ),
    )
    frequencies = easel.draw("Sighting frequencies", "", plots.plot_frequencies, result)
    sections = [
        section("", likelihood),
        section("What was read", _given(result), blocks.plots(frequencies)),
        section("Estimates and checks", *findings, Paragraph(TERMS, "small")),
        references(fit.method for fit in fits),
    ]
    return Page("Population estimate from sightings", subject.words, lead, sections)


def _marked(result: Resighting) -> list[str]:
    marked = number(result.marked.estimate, 1)
    return [f"The marked animals alive are estimated at {marked}."] * bool(marked and not result.inadmissible)


def _given(result: Resighting) -> Table:
    data = result.data
    facts = {
        "Sightings of unmarked animals": f"{data.unmarked:,.0f}",
        "Marked animals seen 1, 2, … times": ", ".join(f"{count:.0f}" for count in data.frequencies),
        "Marks released": "" if result.released is None else f"{result.released:,.0f}",
        "Marks known to be alive": "".join(f"{fit.data.marked:,.0f}" for fit in result.known_marked[:1]),
        "Notes": " ".join(data.source.notes),
    }
    return Table([], [fact for fact in facts.items() if fact[1]], "ll")
