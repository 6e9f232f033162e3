"""From a method's string to its terms, and from terms to design arrays."""
