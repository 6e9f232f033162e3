"""Overlapping lists: choosing a log-linear model, and an interval that allows for the choice."""
