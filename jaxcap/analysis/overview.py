"""What was read, in figures and in words."""

from typing import Any

from jaxcap.data.counts import WEIGHTS
from jaxcap.data.protocol import source_of
from jaxcap.engine.numerics.arrays import plain


def overview(data: Any) -> dict[str, Any]:
    """The `data` record of the JSON output."""
    source, occasions = source_of(data), plain(getattr(data, "occasions", None))
    record = {
        "animals": plain(data.seen),
        "occasions": None if isinstance(occasions, list) else occasions,
        "source": source.name,
        "layout": source.layout,
        "columns": {role: list(names) for role, names in source.columns.items() if names},
        "notes": list(source.notes),
    }
    return record | getattr(data, "overview", dict)()


def headline(record: dict[str, Any]) -> str:
    """Such as "deermice.csv: 38 animals, 6 occasions, 120 captures"."""
    counted = {
        "population": record.get("populations"),
        record.get("noun", "animal"): record["animals"],
        "occasion": record["occasions"],
    }
    if record["layout"] == WEIGHTS:
        return f"{record['source']}: a catch of {record['animals']:,.6g} by weight"
    counted["capture"] = sum(record["caught"]) if record.get("caught") else None
    parts = [
        f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counted.items() if count is not None
    ]
    return f"{record['source']}: {', '.join(parts)}"


def columns_used(record: dict[str, Any]) -> str:
    def listed(names: list[str]) -> str:
        return ", ".join(names if len(names) <= 8 else [*names[:3], "...", names[-1]])

    used = "; ".join(f"{role} {listed(names)}" for role, names in record["columns"].items())
    return f"Read as {record['layout']}{used and f': {used}'}." if record["layout"] else ""
