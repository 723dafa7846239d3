"""The golden models of the cascade form and of its filter.

Read model.py first. The names below are public.
"""

from flickergen.design.cascade.section import Section
from flickergen.sim.cascade.model import Chain, Inverse, Stage

__all__ = ["Chain", "Inverse", "Section", "Stage"]
