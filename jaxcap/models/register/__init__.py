"""How often one source, such as a police register, recorded each unit."""
