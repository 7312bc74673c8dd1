"""Prints a block of gates as a module around one function.

Verilator copies all that is in a module for each instance: for the nodes of a parallel core,
minutes and gigabytes. So the module ends before the function for it, and after it for other tools.
"""

from dataclasses import replace

from amaranth.lib.wiring import In

from ldpcgen.hdl.verilog import layout
from ldpcgen.hdl.verilog.expressions import Expression, bit_range, nets_in, text
from ldpcgen.hdl.verilog.module import ModulePrinter
from ldpcgen.hdl.verilog.statements import Unprintable


class FunctionPrinter(ModulePrinter):
    """For a block without registers, tables or instances, that assigns each wire before its use."""

    _indent = 6

    def _print_assignment(self, target: Expression, value: Expression) -> None:
        if self._ahead:
            raise Unprintable(f"in a block of gates, {self._ahead[0].name} is read too early")
        for net, _, _ in nets_in(target):
            if net.read:  # An output is declared from the start, so only this shows it.
                raise Unprintable(f"in a block of gates, {net.name} is read too early")
            net.declared = True
        self._lines += layout.assignment(f"{text(target)} =", value, self._indent)

    def _enclosed(self, body: str) -> list[str]:
        if self.places or self._functions or "clk" in self._ports:
            raise Unprintable("a block of gates cannot have registers, tables or instances")
        name, ports = self._function_name, self._block.ports
        inputs = [self._ports[port] for port, member in ports.items() if member.flow == In]
        outputs = [self._ports[port] for port, member in ports.items() if member.flow != In]
        result = ", ".join(net.name for net in outputs).join("{}" if outputs[1:] else ("", ""))
        own = [replace(net, kind="reg") for net in self._scope.nets if net not in inputs]
        arguments = ", ".join(f"input {bit_range(net.width)}{net.name}" for net in inputs)
        width = sum(net.width for net in outputs)
        call, lines = f"{name}({', '.join(net.name for net in inputs)})", []
        if outputs[1:]:  # Verilator would call the function once for each output.
            whole = self._scope.name("results")
            call, lines = whole, [f"  wire {bit_range(width)}{whole} = {call};"]
        return [
            *lines,
            f"  assign {result} = {call};",
            "",
            "  // Outside the module, all instances share one compiled copy of the function.",
            "`ifdef VERILATOR",
            "endmodule",
            "`endif",
            *layout.wrapped(f"function automatic {bit_range(width)}{name}({arguments});", 2),
            "    /*verilator no_inline_task*/",
            *layout.declarations(own, 4),
            "    begin",
            body,
            f"      {name} = {result};",
            "    end",
            "  endfunction",
            "`ifndef VERILATOR",
            "endmodule",
            "`endif",
        ]
