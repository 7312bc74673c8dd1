"""Compiled decoders, tested equal to the NumPy reference."""
