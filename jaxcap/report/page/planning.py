"""The page for a planned study."""

from jaxcap.report import plots
from jaxcap.report.page import blocks
from jaxcap.report.page.blocks import Heading, Items, Lead, Page, Paragraph, Table, section
from jaxcap.report.page.drawing import Easel
from jaxcap.report.page.references import references
from jaxcap.report.page.transcript import transcribe
from jaxcap.report.planning import render
from jaxcap.simulation.planning import Design
from jaxcap.simulation.scenarios.grid import text

PANELS = {
    "precision": ("Precision", "The typical error of the estimate, bias included. Lower is better."),
    "bias": ("Bias", "How far the mean estimate lies from the true size."),
    "coverage": ("Coverage", "How often the interval held the true size."),
    "failed": ("Failures", "These studies are left out of the other three plots."),
}


def page(design: Design) -> Page:
    easel, found = Easel(), design.effort is not None
    figure = f"{design.effort:,}" if found else "None"
    doubtful = not found or bool(design.notes)
    lead = Lead("Least effort", figure, design.unit * found, [design.answer, *design.notes], doubtful)
    drawn = blocks.plots(
        *(easel.draw(*words, plots.plot_design, design, name) for name, words in PANELS.items())
    )
    # The lead has said the terminal's heading and its list of notes.
    table = [block for block in transcribe(render(design)) if not isinstance(block, Heading | Items)]
    given = [(name.capitalize(), text(value)) for name, value in design.settings.items()]
    sections = [
        section("", drawn, Paragraph("Bands reach two Monte Carlo errors each way.", "small")),
        section("Efforts tried", *table),
        section("Guesses and settings", Table([], [("Method", design.method), *given], "ll")),
        references([design.method], blended=design.method == "auto"),
    ]
    return Page("Study design", f"For a guessed population of {design.settings['size']:,}", lead, sections)
