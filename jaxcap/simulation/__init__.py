"""Populations, the bootstrap, studies, and running them in chunks."""
