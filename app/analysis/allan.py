"""The overlapping Allan deviation of frequency data at octave steps, by allantools, in bounded memory.

A record too long to hold is taken piece by piece, which is exact. Its long averaging times come from the
means of 32 samples, so they overlap in steps of at most tau/32 instead of one sample.
"""

import numpy as np

_HELD_WHOLE = 1 << 22
_MEANS_OF, _LONGEST_BY_PIECES = 32, 512


class Allan:
    """For a record of `count` samples, with averaging times from `shortest` samples to a quarter of it."""

    def __init__(self, count: int, shortest: int = 1) -> None:
        self._left, self._coarser = count, None
        longest = count // 4
        if count > _HELD_WHOLE:
            longest = _LONGEST_BY_PIECES
            self._coarser = Allan(count // _MEANS_OF, 2 * longest // _MEANS_OF)
        self._spans = [shortest << k for k in range((longest // shortest).bit_length())]
        self._squares, self._terms = np.zeros((2, len(self._spans)))
        self._pending: list[np.ndarray] = []
        self._before = self._unaveraged = np.empty(0)

    def add(self, block: np.ndarray) -> None:
        self._pending.append(block)
        self._left -= len(block)
        if self._coarser:
            data = np.concatenate([self._unaveraged, block])
            whole = len(data) // _MEANS_OF * _MEANS_OF
            self._coarser.add(data[:whole].reshape(-1, _MEANS_OF).mean(axis=1))
            self._unaveraged = data[whole:]
        # A piece is never so short that allantools has nothing to average.
        ready = self._coarser and min(self._left, sum(map(len, self._pending))) > 4 * _LONGEST_BY_PIECES
        if len(block) and (ready or not self._left):
            self._take_pending()

    def _take_pending(self) -> None:
        import allantools  # takes a second, which a faulty file should not wait for

        data, known = np.concatenate([self._before, *self._pending]), len(self._before)
        self._pending, self._before = [], data[-2 * _LONGEST_BY_PIECES :].copy()
        phase = np.concatenate([[0], np.cumsum(data - data.mean())])
        for i, span in enumerate(self._spans):
            _, deviation, _, terms = allantools.oadev(phase[max(0, known + 1 - 2 * span) :], taus=[span])
            self._squares[i] += deviation[0] ** 2 * terms[0]
            self._terms[i] += terms[0]

    def deviations(self) -> dict[int, float]:
        """By averaging time, in samples."""
        own = dict(zip(self._spans, np.sqrt(self._squares / self._terms).tolist(), strict=True))
        coarser = self._coarser.deviations() if self._coarser else {}
        return own | {span * _MEANS_OF: deviation for span, deviation in coarser.items()}


def relative_uncertainty(count: int, span: int, alpha: float) -> float:
    """One standard deviation, from Greenhall's degrees of freedom for the nearest whole slope."""
    import allantools

    noise_type = -int(np.clip(round(alpha), -2, 2))
    freedom = allantools.edf_greenhall(noise_type, 2, span, count + 1, overlapping=True, modified=False)
    return float((2 * freedom) ** -0.5)
