"""Species richness: estimators, curves of rarefaction and extrapolation, and the tables that they come from."""
