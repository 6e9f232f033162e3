"""Sightings with an unknown number of marks: Arnason, Schwarz and Gerrard (1991)."""
