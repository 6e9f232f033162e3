"""Estimators that read first captures alone."""
