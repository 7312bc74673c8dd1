"""LDPC decoder hardware from a parity-check matrix."""
