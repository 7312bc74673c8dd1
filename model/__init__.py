"""The decoder as a value, and its bit-exact arithmetic."""
