"""What a study simulates."""
