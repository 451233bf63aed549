"""Random requests on random small complexes, judged in exact or high-precision arithmetic."""
