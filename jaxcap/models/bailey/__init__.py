"""Two samples, and the designs of Bailey (1952)."""
