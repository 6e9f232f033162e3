"""From a table to data."""
