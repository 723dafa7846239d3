"""Robinson's generator: Trammell's schedule with one bit, a sign, in each stage.

The signs address a table of their weighted sums. A rounded table is still exactly a sum of products of
signs (its Walsh series), and a product is redrawn whenever one of its stages is. So the predicted density
is exact, rounding and all.

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.lfsr import Exponents
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.scheduled import stochastic


@dataclass(frozen=True)
class Parameters:
    width: int
    exponents: Exponents
    schedule: stochastic.Schedule
    tables: tuple[tuple[int, ...], ...]
    """The sample is the sum of one entry of each. They take the signs in order, lowest address bit first."""

    @property
    def draw_bits(self) -> int:
        """The selector, and above it the fresh sign."""
        return self.schedule.select_bits + 1

    @property
    def groups(self) -> list[range]:
        """The stages that address each table."""
        groups = [range(0)]
        for table in self.tables:
            groups.append(range(groups[-1].stop, groups[-1].stop + len(table).bit_length() - 1))
        return groups[1:]

    def density(self, cycles: np.ndarray) -> np.ndarray:
        total = np.zeros(len(cycles))
        for table, group in zip(self.tables, self.groups, strict=True):
            signs = address_signs(len(group))
            members = signs[1:] > 0
            products = np.where(members[:, None], signs, 1).prod(axis=2)
            weights = products @ np.array(table, float) / len(table)
            redrawn = members @ self.schedule.probabilities[group]
            total += stochastic.held_densities(redrawn, cycles) @ weights**2
        return total / 4 ** (self.width - 1)

    def distributions(self) -> list[Distribution]:
        return [Distribution.of_tables(map(np.array, self.tables))]

    def summary(self) -> dict[str, str]:
        sizes = " + ".join(str(len(table)) for table in self.tables)
        return self.schedule.summary() | {
            "table": f"{sizes} entries, up to ±{sum(map(max, self.tables))}",
            "distribution": f"at most {2**self.schedule.stages:,} levels, not Gaussian",
        }


def start_state(design: Design[Parameters], channels: range) -> np.ndarray:
    """Each channel's signs before sample 0, with stage 0 in the lowest bit."""
    drawn = b"".join(hashed_bytes("signs", design.spec.seed, channel, 4) for channel in channels)
    return np.frombuffer(drawn, "<u4").astype(np.int64) % 2**design.parameters.schedule.stages


def address_signs(stages: int) -> np.ndarray:
    """±1 for each address and stage."""
    return 2 * ((np.arange(2**stages)[:, None] >> np.arange(stages)) & 1) - 1
