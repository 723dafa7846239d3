"""The cascade form's core, and its filter as components for any input.

Read core.py first. The names below are public.
"""

from flickergen.design.cascade.section import Section
from flickergen.hdl.cascade.core import Chain, Inverse, Stage

__all__ = ["Chain", "Inverse", "Section", "Stage"]
