"""Abundance for each site, year or sex, and in total: from separate fits, or from one shared model."""
