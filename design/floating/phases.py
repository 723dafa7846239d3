"""The phases of one period: random, and then moved until the peak is at a given crest factor.

To lower the peak, two steps take turns: limit the waveform, and give each bin its magnitude back. The phases
stay as disorderly as they began, so the result is noise. Schroeder's formula would give a sweep.

Frozen: saved designs depend on it.
"""

import math

import numpy as np

from flickergen.design.numerics.stationary import hashed_bytes

CREST_WITHIN_DB = 0.1
_STEPS = 1 << 16  # in a turn: a phase is a 16-bit integer, whose rounding moves the peak by 0.001 dB
# Halving the way between whole steps gives exact ties, which two machines could round differently.
_TIE_BREAK = math.sqrt(2) / 1000  # in steps
_AIM_DB = 0.02  # the peak ends within this of a point that is this far under the crest factor
# Found by trial on white, pink, brown, violet and band-limited noise: 4 dB takes 5 to 30 rounds.
_LIMIT_AT = 0.95  # of the wanted peak
_EASY_DB = 3.0
_PLAIN_ROUNDS = 4  # without momentum
_MOMENTUM = 0.95
_MOST_ROUNDS = 500
_STALL, _PATIENCE = 8, 60  # rounds that bring the peak no lower


def waveform(magnitudes: np.ndarray, phases: np.ndarray, period: int) -> np.ndarray:
    """One period, whose FFT has these magnitudes. `phases` are in 65,536ths of a turn."""
    return _waveform(magnitudes, phases * (2 * np.pi / _STEPS), period)


def crest_db(samples: np.ndarray) -> float:
    return 10 * math.log10(max(samples.max(), -samples.min()) ** 2 / np.mean(np.square(samples)))


def find_phases(
    magnitudes: np.ndarray, period: int, crest: float | None, seed: int, channel: int
) -> np.ndarray:
    """Phases for `waveform`. Where the crest factor is out of reach, they are the nearest found."""
    phases = np.frombuffer(hashed_bytes("phases", seed, channel, 2 * len(magnitudes)), "<u2")
    if crest is None:
        return phases
    aim_db = crest - _AIM_DB
    samples = waveform(magnitudes, phases, period)
    if crest_db(samples) > aim_db:
        higher, lower = map(_angles, _lowered(magnitudes, samples, aim_db))
    else:  # all bins in phase at one sample make the highest peak that there is
        peak = np.abs(samples).argmax()
        higher = np.pi * (samples[peak] < 0) - np.arange(len(magnitudes)) * (2 * np.pi * peak / period)
        lower = _angles(samples)
    angles = _between(magnitudes, period, lower, higher, aim_db)
    return (np.rint(angles * (_STEPS / (2 * np.pi)) + _TIE_BREAK) % _STEPS * (magnitudes > 0)).astype("<u2")


def _waveform(magnitudes: np.ndarray, angles: np.ndarray, period: int) -> np.ndarray:
    spectrum = np.exp(1j * angles)
    if period % 2 == 0:  # the bin at half the rate has only a sign
        spectrum[-1] = math.copysign(1, spectrum[-1].real)
    spectrum *= magnitudes
    return np.fft.irfft(spectrum, period)


def _angles(samples: np.ndarray) -> np.ndarray:
    return np.angle(np.fft.rfft(samples))


def _lowered(magnitudes: np.ndarray, samples: np.ndarray, aim_db: float) -> tuple[np.ndarray, np.ndarray]:
    """The waveform with the lowest peak found, which is the first to reach the aim, after the one before."""
    rms, before, is_hard = math.sqrt(np.mean(np.square(samples))), samples, False
    best, best_db, best_round = (before, samples), crest_db(samples), 0
    for turn in range(_MOST_ROUNDS):
        if best_db <= aim_db + _AIM_DB or turn > best_round + _PATIENCE:
            break
        # Limiting far below what can be reached only stirs the phases, so a hard aim is neared in steps.
        is_hard = is_hard or turn > best_round + _STALL
        limit = _LIMIT_AT * rms * 10 ** ((best_db if is_hard else max(aim_db, _EASY_DB)) / 20)
        ahead = samples + _MOMENTUM * (samples - before) if turn >= _PLAIN_ROUNDS else samples
        # Restoring the magnitudes undoes half of any change, so the peaks are folded back, not just cut.
        spectrum = np.fft.rfft(2 * ahead.clip(-limit, limit) - ahead)
        spectrum *= magnitudes / np.maximum(np.abs(spectrum), 1e-300)
        before, samples = samples, np.fft.irfft(spectrum, len(samples))
        if (reached_db := crest_db(samples)) < best_db:
            best, best_db, best_round = (before, samples), reached_db, turn
    return best


def _between(
    magnitudes: np.ndarray, period: int, lower: np.ndarray, higher: np.ndarray, aim_db: float
) -> np.ndarray:
    """Angles on the way from those of a lower peak to those of a higher one, by bisection."""
    half_turn = np.pi * (1 + 2 * _TIE_BREAK / _STEPS)
    way = (higher - lower + half_turn) % (2 * np.pi) - half_turn
    share, step = 0.0, 0.5
    while step > 1e-6:
        error_db = crest_db(_waveform(magnitudes, lower + share * way, period)) - aim_db
        if abs(error_db) <= _AIM_DB or (share == 0 and error_db > 0):
            break
        share, step = share - math.copysign(step, error_db), step / 2
    return lower + share * way
