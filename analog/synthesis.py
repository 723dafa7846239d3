"""From poles and zeros to exact part values (NBS Technical Note 604, eq. 1 to 7, 16 and 19).

    G(s) = product of (1 + s lead[i]) / (1 + s lag[i]),    lag[0] > lead[0] > lag[1] > ...

The partial fractions of R0 G give Foster I, and those of 1 / (s R0 G) give Foster II.
"""

from dataclasses import dataclass

import numpy as np

from flickergen.analog.parts import LIMITS
from flickergen.analog.wiring import DB_PER_NEPER, Wiring
from flickergen.design.numerics.minimax import minimax

_ROOM = 1.5  # kept from the limits where possible, so that the search can move each way


@dataclass(frozen=True)
class LeadLags:
    """The time constants of G, in seconds."""

    lead: np.ndarray
    lag: np.ndarray

    def gain_db(self, frequency_hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * frequency_hz[:, None]
        return np.sum(20 * np.log10(np.abs((1 + s * self.lead) / (1 + s * self.lag))), axis=1)


NBS604 = LeadLags(lead=0.04 / 9.0 ** np.arange(4), lag=3 * 0.04 / 9.0 ** np.arange(4))
NBS604_OHMS = 20e3
NBS604_BAND_HZ = (1.0, 4000.0)


def geometric(alpha: float, band: tuple[float, float], cells: int, overhang: float) -> LeadLags:
    """Eq. 5, 6 and 11: evenly spaced sections, over the band and `overhang` nepers past each end."""
    share = np.clip(alpha / 2, 0.002, 0.98)  # at the ends, a pole would cancel a zero
    spacing = (np.log(band[1] / band[0]) + 2 * overhang) / max(cells, 1)
    centres = np.exp(overhang - spacing * (np.arange(cells) + 0.5)) / (2 * np.pi * band[0])
    half = np.exp(share * spacing / 2)
    return LeadLags(lead=centres / half, lag=centres * half)


def best_shape(alpha: float, frequency_hz: np.ndarray, start: LeadLags) -> LeadLags:
    """The minimax fit to 1/f^alpha, with no limit on the parts; `start` if that is no RC network."""
    log_omega = np.log(2 * np.pi * frequency_hz)[:, None]
    sign = np.repeat([1, -1], len(start.lead))

    def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squared = np.exp(2 * (log_omega + x[1:]))
        error = x[0] + np.log1p(squared) @ sign / 2 + alpha / 2 * log_omega[:, 0]
        slopes = np.column_stack([np.ones(len(error)), sign * squared / (1 + squared)])
        return DB_PER_NEPER * error, DB_PER_NEPER * slopes

    x = np.log(np.concatenate([[1], start.lead, start.lag]))
    x[0] = -np.mean(errors(x)[0]) / DB_PER_NEPER
    x = minimax(errors, x, steps=40)[0][1:]
    lead, lag = -np.sort(-x.reshape(2, -1))
    interlaced = np.all(np.diff(np.column_stack([lag, lead]).ravel()) < -1e-6)
    return LeadLags(np.exp(lead), np.exp(lag)) if interlaced and np.all(np.abs(x) < 50) else start


def realise(wiring: Wiring, shape: LeadLags, scale: float, ohms: float, prewhiten: bool) -> np.ndarray:
    """Values for scale × G, or scale / G, with the level resistors at `ohms`.

    A cascade with no gain stage ignores `scale`.
    """
    lead, lag = shape.lead, shape.lag
    if wiring.topology == "cascade":
        capacitors = (lag - lead) / ohms
        sections = np.column_stack([np.full(len(lead), ohms), lead / capacitors]).ravel()
        return np.concatenate(
            [sections, [] if wiring.gain_part is None else [ohms, ohms * scale], capacitors]
        )
    r0 = ohms / scale if prewhiten else ohms * scale
    if wiring.topology == "foster1":
        resistors = r0 * _residues(lead, lag)
        return np.concatenate([resistors, [r0 * np.prod(lead / lag), ohms], lag / resistors])
    resistors = -r0 / _residues(lag, lead)
    return np.concatenate([resistors, [r0, ohms], lead / resistors])


def _residues(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The a[i] in: product of (1 + s above) / (1 + s below) = constant + sum of a[i] / (1 + s below[i])."""
    others = 1 - below / below[:, None] + np.eye(len(below))
    return np.prod((1 - above / below[:, None]) / others, axis=1)


def within_limits(wiring: Wiring, values: np.ndarray) -> np.ndarray:
    """The same response, with each stage's impedance moved as little as brings its parts into range."""
    moved = values.copy()
    for stage in wiring.stages:
        parts = [part for cell in stage.first.cells + stage.second.cells for part in cell]
        sign = np.array([1 if wiring.refs[part][0] == "R" else -1 for part in parts])
        limits = np.array([LIMITS[wiring.refs[part][0]] for part in parts])
        shifts = np.sort(sign[:, None] * np.log(limits / values[parts, None]), axis=1)
        least, most = shifts[:, 0].max() + np.log(_ROOM), shifts[:, 1].min() - np.log(_ROOM)
        moved[parts] *= np.exp(sign * (np.clip(0, least, most) if least < most else (least + most) / 2))
    return moved
