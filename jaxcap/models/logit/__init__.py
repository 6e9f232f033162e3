"""Capture probability on the logit scale: Huggins (1991), and the full likelihood of Otis et al. (1978)."""
