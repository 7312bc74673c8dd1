"""The child process of yosys.py: runs the Yosys commands on its standard input.

It adds the commands ``equal_widths`` and ``gather_unused``.
"""

import sys
from typing import Any

_SIZED_BY_RESULT = ("$add", "$sub", "$neg", "$and", "$or", "$xor", "$not")
_COMPARISONS = ("$eq", "$ne", "$lt", "$le", "$gt", "$ge")


def equal_widths(yosys: Any, design: Any) -> None:
    """Spell out the extension of operands that Verilog leaves implicit, and linters warn of."""
    name = yosys.IdString
    for module in design.all_selected_whole_modules():
        for cell in module.selected_cells():
            kind = cell.type.str()
            if kind not in _SIZED_BY_RESULT + _COMPARISONS:
                continue
            ports = [port for port in "AB" if cell.hasPort(name(f"\\{port}"))]
            width = max(cell.getPort(name(f"\\{port}")).size() for port in [*ports, "Y"])
            for port in ports:
                operand = yosys.SigSpec(cell.getPort(name(f"\\{port}")))
                operand.extend_u0(width, cell.getParam(name(f"\\{port}_SIGNED")).as_bool())
                cell.setPort(name(f"\\{port}"), operand)
                cell.setParam(name(f"\\{port}_WIDTH"), yosys.Const(width, 32))


def gather_unused(yosys: Any, design: Any) -> None:
    """Wire the bits that nothing reads, such as a dropped carry, to a signal named ``unused``.

    That is how Verilog tells a linter, and a reviewer, that they are left on purpose.
    """
    for module in design.all_selected_whole_modules():
        readers = [source for _, source in module.connections()]
        for cell in module.selected_cells():
            readers += [value for port, value in cell.connections().items() if cell.input(port)]
        bits = (bit for reader in readers for bit in reader.to_sigbit_vector())
        read = {(bit.wire.name.str(), bit.offset) for bit in bits if bit.is_wire()}
        left = yosys.SigSpec()
        for wire in sorted(module.selected_wires(), key=lambda wire: wire.name.str()):
            name = wire.name.str()
            for bit in range(0 if wire.port_output else wire.width):
                if (name, bit) not in read:
                    left.append(yosys.SigSpec(wire, bit, 1))
        if left.size():
            module.connect(
                yosys.SigSpec(module.addWire(yosys.IdString("\\unused"), left.size())), left
            )


def main() -> None:
    """Run each line."""
    from pyosys import libyosys as yosys

    design, own = yosys.Design(), {"equal_widths": equal_widths, "gather_unused": gather_unused}
    for command in sys.stdin.read().splitlines():
        if command in own:
            own[command](yosys, design)
        else:
            yosys.run_pass(command, design)


if __name__ == "__main__":
    main()
