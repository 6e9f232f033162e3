"""The flags and output that commands share. Loads no JAX."""
