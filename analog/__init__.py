"""RC filters whose power gain falls, or rises, as f^alpha. `flickergen.export_circuit` writes their files.

Read circuit.py first. designer.py goes from poles and zeros (synthesis.py) to parts to buy (search.py).
"""

from flickergen.analog.circuit import Circuit, fit

__all__ = ["Circuit", "fit"]
