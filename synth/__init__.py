"""Yosys and nextpnr runs, parsed into typed results."""
