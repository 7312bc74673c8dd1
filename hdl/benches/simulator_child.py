"""The child process of simulator.py: builds and runs the bench with cocotb's runner."""

import sys
from pathlib import Path

from cocotb_tools import config
from cocotb_tools.runner import get_runner

_VERILATOR = (
    "--hierarchical --no-public-flat-rw -fno-table -fno-dfg --no-decoration --no-assert -Wno-fatal "
    "--x-assign unique --x-initial unique "
    # A small design compiles fastest as one file, without precompiled headers.
    "--output-split 200000 --output-split-cfuncs 2000"
)


def main(simulator: str, waves: bool) -> None:
    """Everything happens in the working directory."""
    sources = [*Path("sources.txt").read_text().split(), "bench.v"]
    # Registers start at random, or as X, so that nothing can rely on initial values.
    build_args, plusargs = ["-g2005"], []
    if simulator == "verilator":
        build_args, plusargs = _VERILATOR.split(), ["+verilator+rand+reset+2", "+verilator+seed+1"]
        sources.insert(0, "bench.vlt")
        for name in ("libs_dir", "share_dir"):  # These go into a makefile unquoted.
            Path(name).symlink_to(getattr(config, name))
            setattr(config, name, Path(name).absolute())
    runner, trace = get_runner(simulator), waves and simulator == "verilator"
    runner.build(
        sources=sources,
        hdl_toplevel="bench",
        build_args=build_args,
        timescale=("1ns", "1ps"),
        waves=trace,
    )
    runner.test(
        test_module="ldpcgen.hdl.benches.bench",
        hdl_toplevel="bench",
        test_dir=".",
        plusargs=plusargs,
        waves=trace,
    )


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2] == "1")
