"""`jaxcap methods`."""

from jaxcap.flags import options
from jaxcap.flags.output import Output


def methods(as_json: options.Json = False) -> None:
    """List the methods, with what each assumes and needs.

    \b
    Example:
      jaxcap methods
    """
    from jaxcap.report.methods import Listing, page

    Output(as_json).write(Listing(), page)
