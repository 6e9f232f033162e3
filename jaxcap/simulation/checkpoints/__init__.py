"""What a study saves."""
