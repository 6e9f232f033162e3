"""Plots. Each draws on the matplotlib axes given, or on new ones, and returns them.

A plot that does not apply to the data raises `NotApplicableError` before it draws anything.
"""
