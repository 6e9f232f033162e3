"""An analysis of lists as blocks."""

from functools import partial

import numpy as np

from jaxcap.analysis.overview import overview
from jaxcap.models.lists.analysis import NEAR, Lists
from jaxcap.report.blocks import Figure, Heading, Page, Paragraph, Table, references, section
from jaxcap.report.fits import fit_lead, fits_table, what_was_read
from jaxcap.report.numbers import number
from jaxcap.report.plots import style

SHOWN = 10
#: The plot has the models up to this far behind the best.
PLOTTED = 2 * NEAR
KEY = (
    "The interaction A*B means that being on one list changes the chance of being on the other. A lower BIC "
    "is better, and Behind is the gap to the best."
)
CAPTION = "Each point is a model, and those to the left fit better. The band is the recommended interval."


def page(result: Lists) -> Page:
    data, advice = result.data, result.recommendation
    lead = fit_lead(advice.fit, advice.label.rstrip("."))
    sections = [
        section("What was read", *what_was_read(overview(data)), _overlaps(result)),
        section("Models", *_models(result)),
        section("Methods", *fits_table(result.fits, of_animals=False)),
        references(cited for fit in result.fits for cited in fit.fitted.method.references),
    ]
    subject = f"{data.source.name}: {data.seen:,.0f} individuals on {len(data.names)} lists"
    lead = lead._replace(sentences=advice.sentences, doubtful=not advice.trusted)
    return Page("Population estimate from lists", subject, lead, sections)


def _overlaps(result: Lists) -> Table:
    data, both = result.data, result.overlaps.to_numpy()
    alone = (data.counts * (data.histories.sum(1) == 1)) @ data.histories
    rows = [
        [name, *(f"{x:,.0f}" for x in (both[j, j], alone[j], *both[j, :j])), *[""] * (len(both) - 1 - j)]
        for j, name in enumerate(data.names)
    ]
    return Table(["List", "Size", "Only here", *(f"Also {name}" for name in data.names[:-1])], rows)


def _models(result: Lists) -> list[object]:
    models = result.models.dropna()
    if models.empty:
        return []
    rows = [
        [
            (x.interactions or "none") + " (chosen)" * x.chosen,
            *(number(y, 1) for y in (x.abundance, x.se, x.bic, x.behind)),
        ]
        for x in models[(models.index < SHOWN) | models["chosen"]].itertuples()
    ]
    lacking = len(result.models) - len(models)
    left_out = (
        f" The overlaps are too sparse for {lacking:,} of the models to have an estimate." if lacking else ""
    )
    return [
        Figure("Estimates of the models", CAPTION, partial(plot_models, result), wide=True),
        Heading(f"The best of {len(result.models):,} models"),
        Table(["Interactions", "N", "SE", "BIC", "Behind"], rows),
        Paragraph(KEY + left_out, "small"),
    ]


def plot_models(result: Lists, ax: "style.Axes | None" = None) -> "style.Axes":
    ax, models = style.axes(ax), result.models
    near, chosen = models[models["behind"] <= PLOTTED], models[models["chosen"]]
    lower, upper = result.fits[-1].interval()
    top = 1.1 * max(np.quantile(near["abundance"], 0.98), min(upper, 4 * result.fits[-1].abundance))
    ax.axhspan(lower, min(upper, top), color=style.PALE, alpha=0.5, linewidth=0)
    ax.axhline(result.fits[-1].seen, **style.REFERENCE)
    ax.annotate(
        "seen",
        (1, result.fits[-1].seen),
        xycoords=ax.get_yaxis_transform(),
        ha="right",
        va="bottom",
        color=style.GREY,
    )
    ax.plot(near["behind"][:2000], near["abundance"][:2000], "o", color=style.BLUE, markersize=3.5)
    ax.plot(chosen["behind"], chosen["abundance"], "*", color=style.ORANGE, markersize=13)
    ax.set(xlabel="BIC behind the best", ylabel="N", ylim=(0, top))
    style.plain_ticks(ax.yaxis)
    return ax
