"""The cocotb benches, which run inside the simulator."""
