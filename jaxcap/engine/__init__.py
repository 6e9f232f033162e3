"""The three doors, solvers, variances, intervals and statuses. Pure JAX."""
