"""Precision, and compiled kernels kept between runs."""
