"""The methods that a default analysis fits."""

from typing import Any


def standard_panel(data: Any) -> list[str]:
    return ["huggins ~ 1", "huggins ~ t", "huggins ~ b", "huggins ~ t + b"]
