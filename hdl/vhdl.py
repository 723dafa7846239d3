"""The declaration that lets a VHDL design instantiate the exported Verilog module."""

from flickergen.hdl.core import Ports
from flickergen.hdl.verilog import Pin, pins


def vhdl_package(name: str, ports: Ports) -> str:
    """The package `NAME_pkg`, which declares the component `NAME_core`."""
    package, component = _identifier(f"{name}_pkg"), _identifier(f"{name}_core")
    column = max(len(pin.name) for pin in pins(ports))
    declarations = ";\n".join(f"      {pin.name:{column}} : {_mode_and_type(pin)}" for pin in pins(ports))
    return (
        f"-- Declares the Verilog module {name}_core, whose own header describes the noise and the ports.\n"
        "library ieee;\n"
        "use ieee.std_logic_1164.all;\n\n"
        f"package {package} is\n"
        f"  component {component} is\n"
        f"    port (\n{declarations}\n    );\n"
        "  end component;\n"
        "end package;\n"
    )


def _mode_and_type(pin: Pin) -> str:
    kind = "std_logic" if pin.bits == 1 else f"std_logic_vector({pin.bits - 1} downto 0)"
    return f"{'in ' if pin.is_input else 'out'} {kind}"


def _identifier(name: str) -> str:
    """VHDL allows two underscores in a row only in an extended identifier."""
    return f"\\{name}\\" if "__" in name else name
