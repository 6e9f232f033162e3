"""Method strings and formulas: parsed once, outside JAX, and never run as code."""
