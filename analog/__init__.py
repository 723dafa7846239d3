"""RC filters that shape white noise. `flickergen.export_circuit` writes their files.

Read fitting.py first. designer.py goes from poles and zeros (poles.py) by way of exact values (synthesis.py)
to parts that can be bought (search.py). circuit.py has the figures of the result.
"""

from flickergen.analog.circuit import Circuit
from flickergen.analog.fitting import fit

__all__ = ["Circuit", "fit"]
