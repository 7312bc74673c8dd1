"""Amaranth nodes and cores, Verilog export and co-simulation."""
