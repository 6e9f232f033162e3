"""The HTML report: one page with no scripts, that fetches nothing."""
