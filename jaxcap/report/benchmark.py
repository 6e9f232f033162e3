"""A benchmark as blocks."""

from jaxcap.report.blocks import Lead, Page, Table, section
from jaxcap.simulation.benchmark import COMPARED, Speeds

VERDICTS = {
    None: Lead("Agreement", "not checked", "only one device is present"),
    True: Lead("Agreement", "yes", f"the devices give the same {COMPARED} replicates, but for rounding"),
    False: Lead(
        "Agreement", "no", "the devices give different results", ["Keep to --device cpu."], doubtful=True
    ),
}


def page(speeds: Speeds) -> Page:
    rows = [
        [
            *(row[name] for name in ("study", "device", "kind")),
            f"{row['replicates_per_second']:,.0f}",
            "" if row["difference"] is None else f"{row['difference']:.1g}",
        ]
        for row in speeds.rows
    ]
    table = Table(["Study", "Device", "Kind", "Replicates a second", "Difference"], rows, "lll")
    subject = f"Simulation speed with JAX {speeds.to_dict()['jax']}, compiling aside"
    return Page("Benchmark", subject, VERDICTS[speeds.agree], [section("", table)])
