"""How results show themselves at the prompt and in a notebook."""

from html import escape

import pandas as pd


def as_text(table: pd.DataFrame, *remarks: str, decimals: int = 2) -> str:
    return "\n".join([table.to_string(index=False, na_rep="", float_format=f"%.{decimals}f"), *remarks])


def as_html(table: pd.DataFrame, *remarks: str, decimals: int = 2) -> str:
    shown = table.to_html(index=False, na_rep="", float_format=f"%.{decimals}f")
    return shown + "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
