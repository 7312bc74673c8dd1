"""The encoder that goes with a decoder core."""
