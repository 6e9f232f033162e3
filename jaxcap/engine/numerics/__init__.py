"""Array helpers, small matrices, special functions and random draws."""
