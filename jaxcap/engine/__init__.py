"""The three kinds of method, solvers, variances, intervals and statuses. Pure JAX."""
