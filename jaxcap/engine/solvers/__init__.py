"""Roots and maxima, behind one interface."""
