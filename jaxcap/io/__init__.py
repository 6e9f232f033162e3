"""One reader per format, all ending in the same validation."""
