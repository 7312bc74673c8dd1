"""Codes, the decoder value, its bit-exact arithmetic and its error rates."""
