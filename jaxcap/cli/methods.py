"""`jaxcap methods`."""

from jaxcap.flags import options


def methods(as_json: options.Json = False) -> None:
    """List the methods, with what each assumes and needs.

    \b
    Example:
      jaxcap methods
    """
    from jaxcap.flags.output import show
    from jaxcap.report.methods import Listing, render

    show(Listing(), render, as_json=as_json)
