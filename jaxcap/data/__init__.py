"""Immutable pytrees of field data, and their summary statistics."""
