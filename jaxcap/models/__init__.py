"""One file per method family, the assumption tests, and formulas."""
