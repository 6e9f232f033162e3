"""The jackknife of Burnham and Overton (1979), and species richness."""
