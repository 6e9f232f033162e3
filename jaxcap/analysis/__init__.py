"""Fit, compare and average: data in, results and messages out."""
