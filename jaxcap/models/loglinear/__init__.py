"""Log-linear models for overlapping lists."""
