"""Cells, dates and columns."""
