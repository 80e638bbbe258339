"""Logged values that no link has: a loss taken for a gain, or a logger's code for no reading."""

import re

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import Column
from cvxjstrc.problem.arrays import Floats

_LOSS = re.compile(r"loss(?!less)|attenuation|dämpfung|(?<![a-z])(fs)?pl(?![a-z])", re.IGNORECASE)
_NO_READING = (
    "If it is the logger's code for no reading, empty such cells and set missing to "
    '"hold" or "outage".'
)
_NEGATE = "If the column is a loss in dB, negate it and name it with gain_db: 100 becomes -100."
# All in dB. Fading normalised to a mean of 1 stays far below 20 dB.
_DOUBTFUL_GAIN, _IMPOSSIBLE_GAIN = 20, 200
_DOUBTFUL_SNR, _IMPOSSIBLE_SNR = 90, 120
_HIGH_SNR, _SPIKE = 60, 30  # a high SNR is doubtful this far above the median


def check_levels(linear: Floats, values: Column, is_snr: bool, in_decibels: bool) -> None:
    """Refuse ratios that are impossible, and give a notice of those that are unlikely."""
    present = linear > 0
    if not present.any():
        return
    level = 10 * np.log10(np.where(present, linear, np.nan))
    median = float(np.median(level[present]))

    def doubt(rows: np.ndarray, advice: str) -> str:
        first = int(rows.argmax())
        return (
            f"{values.place(first)}: {values.cell(first).strip()[:40]!r} is no likely "
            f"{'SNR' if is_snr else 'gain'}{' in dB' if in_decibels else ''} "
            f"(such rows in all: {rows.sum():,}). {advice}"
        )

    if is_snr:
        advice = f"{_NO_READING} If the column is in another unit, convert it to dB."
        impossible = level > _IMPOSSIBLE_SNR
        doubtful = (abs(level) > _DOUBTFUL_SNR) | (level > max(_HIGH_SNR, median + _SPIKE))
    elif median > 0 and _LOSS.search(values.title):
        raise ScenarioError(doubt(level > 0, f"Its title says that it is a loss. {_NEGATE}"))
    else:
        cause = _NEGATE if np.nanmin(level) > _DOUBTFUL_GAIN else _NO_READING
        advice = f"Far more power would arrive than was sent. {cause}"
        impossible = (level > _IMPOSSIBLE_GAIN) & in_decibels
        doubtful = level > _DOUBTFUL_GAIN
    if impossible.any():
        raise ScenarioError(doubt(impossible, advice))
    if doubtful.any():
        notice(f"{values.file}: {doubt(doubtful, advice)} It is used as it stands.")
