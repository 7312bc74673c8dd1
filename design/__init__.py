"""Density evolution and the search for a decoder's tables."""
