"""The nodes as networks of gates, from which both C kernels and Verilog are printed."""
