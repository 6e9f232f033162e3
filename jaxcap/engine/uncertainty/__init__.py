"""Variances, intervals, profiles and the bootstrap."""
