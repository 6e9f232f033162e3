"""What was read, in figures and in words."""

from typing import Any

import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.source import Source
from jaxcap.data.summary import summarise
from jaxcap.models.bailey.data import Survey


def _whole(values: Any) -> Any:
    if values is None:
        return None
    values = np.asarray(values, float)
    return (values.astype(np.int64) if np.all(values == np.round(values)) else values).tolist()


def overview(data: Any) -> dict[str, Any]:
    """The `data` record of the JSON output."""
    source = getattr(data, "source", Source())
    record = {
        "animals": _whole(data.seen),
        "occasions": _whole(getattr(data, "occasions", None)),
        "source": source.name,
        "layout": source.layout,
        "columns": {role: list(names) for role, names in source.columns.items() if names},
        "notes": list(source.notes),
    }
    if isinstance(data, Captures | Counts):
        summary = summarise(rows.aggregate(data) if isinstance(data, Captures) else data)
        record |= {name: _whole(getattr(summary, name)) for name in ("caught", "new", "frequencies")}
    if isinstance(data, Captures):
        record["covariates"] = [*data.covariates, *data.occasion_covariates]
    if isinstance(data, Survey):
        record["design"] = data.numbers()
    return record


def headline(record: dict[str, Any]) -> str:
    """Such as "deermice.csv: 38 animals, 6 occasions, 120 captures"."""
    counted = {"animal": record["animals"], "occasion": record["occasions"]}
    counted["capture"] = sum(record["caught"]) if record.get("caught") else None
    parts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counted.items() if count is not None]
    return f"{record['source']}: {', '.join(parts)}"


def columns_used(record: dict[str, Any]) -> str:
    def listed(names: list[str]) -> str:
        return ", ".join(names if len(names) <= 8 else [*names[:3], "...", names[-1]])

    used = "; ".join(f"{role} {listed(names)}" for role, names in record["columns"].items())
    return f"Read as {record['layout']}{': ' * bool(used)}{used}." if record["layout"] else ""
