"""The papers' other methods, as functions of arrays. They make no Design; docs/floating-point.md has them."""

from flickergen.sim.methods.fractional import kasdin_ar, kasdin_fft, slow_rate, truncated_fir, truncated_iir
from flickergen.sim.methods.logistic import logistic_map
from flickergen.sim.methods.stochastic import runge_kutta, simulate_linear, van_loan

__all__ = [
    "kasdin_ar",
    "kasdin_fft",
    "logistic_map",
    "runge_kutta",
    "simulate_linear",
    "slow_rate",
    "truncated_fir",
    "truncated_iir",
    "van_loan",
]
