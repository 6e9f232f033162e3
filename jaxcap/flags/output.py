"""Where a command's result goes."""

import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxcap.flags import options
from jaxcap.flags.groups import flag_group, flags_of
from jaxcap.io.saving import check_outputs, save_csv

if TYPE_CHECKING:
    from jaxcap.report.blocks import Page


@dataclass(frozen=True)
class Output:
    as_json: options.Json = False
    csv: options.Csv = None
    report: options.Report = None

    def check(
        self, source: Path | None = None, other: Path | None = None, folder: Path | None = None
    ) -> None:
        check_outputs(self.csv, other, report=self.report, source=source, folder=folder)

    def begin(self, opening: "Page") -> "Page":
        """Show the start of a page now, since the rest may be slow to come."""
        from jaxcap.report.terminal import print_page

        if not self.as_json:
            print_page(opening)
        return opening

    def write(self, result: Any, page: Callable[[Any], "Page"], begun: "Page | None" = None) -> None:
        from jaxcap.report.records import to_json
        from jaxcap.report.terminal import print_page

        print(to_json(result.to_dict())) if self.as_json else print_page(page(result), begun)
        if self.csv:
            save_csv(result.to_frame(), self.csv)
        if self.report:
            from jaxcap.report.html import save_page

            save_page(page(result), self.report, shlex.join(["jaxcap", *sys.argv[1:]]))


with_output = flag_group("output", flags_of(Output), Output)
