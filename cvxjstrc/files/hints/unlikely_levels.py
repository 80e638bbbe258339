"""Logged values that are unlikely for their key: another quantity, or a code for no reading."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.table_keys import MEASURES
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column, is_missing
from cvxjstrc.files.tables.header import words_of
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Flags, Floats

# These levels are in dB. Fading that is normalised to a mean of 1 stays far below 20 dB.
_DOUBTFUL_GAIN, _IMPOSSIBLE_GAIN = 20, 200
_IMPOSSIBLE_LOSS = 400  # a link from the edge of the solar system loses about 320 dB
# A receiver's own distortion keeps a measured SNR below about 50 dB, and codes for no reading
# start at 99, 127 and -128.
_HIGH_SNR, _DOUBTFUL_SNR, _IMPOSSIBLE_SNR = 50, 90, 120
_LOWEST_SNR = -50  # even spread-spectrum receivers need more, so such a column holds dBm
_LOUDEST_RECEIVED = 1e-3  # W; loggers write 0 dBm for no reading, and no link delivers it
_SLOWEST_LINK = 0.01  # bit/s/Hz; links carry more than this, unless the numbers are in kbit/s
# A linear SNR under Rayleigh fading has 16% of its values below a quarter of its median, and none
# below 0. Values in dB that come so near to 0 also cross it, once there are this many.
_FADING_ROWS, _FADED_SHARE, _FADED_LEVEL = 30, 0.1, 0.25

_NO_READING = (
    "If it is the logger's code for no reading, list it in missing_values and set missing to "
    '"hold" or "outage".'
)
_AS_LOSS = "If the column is a loss in dB, name it with the key path_loss_db."
_AS_LINEAR = "If the column is a linear SNR, name it with the key snr."
# The words of the titles that usually mean each quantity.
_GAIN = re.compile(r"gain")
_SNR = re.compile(r"s[ni]n?r\b|\bcinr\b|\be[sbc] ?[ni][o0]\b")
_LOSS = re.compile(r"loss(?!less)|attenuation|dämpfung|\b(fs)?pl\b")
_RECEIVED = re.compile(
    r"rssi|rsrp|rscp|\brss\b|\bprx\b|\b(rx|received?|signal) ?(p|lev)|strength|dbm"
    r"|^(signal|power|level)( db)?$"
)
_RATE = re.compile(r"throughput|goodput|bit ?rate|data ?rate|\bth?put\b|bps\b")
_TITLES = {
    "gain": _GAIN, "SNR": _SNR, "path loss": _LOSS, "received power": _RECEIVED,
    "throughput": _RATE,
}  # fmt: skip
_LINEAR_TITLE = re.compile(r"\blin(ear)?\b")
_INDEX_TITLE = re.compile(r"\b(rsrq|cqi|mcs|lqi|csq|asu)\b")
_AMPLITUDE_TITLE = re.compile(r"amplitude|magnitude|envelope|^\|\w+\|$|^abs[ _(]*\w+\)?$")
_TRANSMIT_POWER_TITLE = re.compile(r"\b(tx|transmit|transmission) ?(power|pwr)\b|^(ptx|txp)\b")


@dataclass
class Levels:
    """A log's ``column`` under its ``key``, with its linear ``values`` and their ``gain``."""

    column: Column
    key: str
    values: Floats
    gain: Floats

    def check(self, bandwidth: float, snr_per_gain: float) -> None:
        """Refuse levels that are impossible, and give a notice of those that are unlikely."""
        if self.key == "throughput":
            self._check_throughput(bandwidth, _decibels(self.gain * snr_per_gain))
        elif self.key in ("snr", "snr_db"):
            self._check_snr(_decibels(self.values))
        else:
            self._check_gain(_decibels(self.gain))
        self._question_title()

    @cached_property
    def _title(self) -> str:
        return words_of(self.column.title)

    def _suggests(self, key: str) -> bool:
        return bool(_TITLES[MEASURES[key].quantity].search(self._title))

    def _check_gain(self, level: Floats) -> None:
        amplifies = np.nanmedian(level) > 0
        if self._question_tiny_decibels():
            return
        if self.key == "path_loss_db":
            cause = "If the column is a gain in dB, name it with the key gain_db."
            self._refuse((level > 0) & amplifies, f"A loss is positive. {cause}")
            self._refuse(level < -_IMPOSSIBLE_LOSS, f"Give the loss in dB. {_NO_READING}")
            cause = _NO_READING
        elif self.key == "received_dbm":
            cause = (
                "If the logger leaves out the minus sign, put it in." if amplifies else _NO_READING
            )
        else:
            if amplifies and self._suggests("path_loss_db"):
                self._refuse(level > 0, f"Its title says that it is a loss. {_AS_LOSS}")
            cause = _AS_LOSS if np.nanmin(level) > _DOUBTFUL_GAIN else _NO_READING
        advice = f"Far more power would arrive than was sent. {cause}"
        self._refuse((level > _IMPOSSIBLE_GAIN) & self._in_decibels, advice)
        if self.key == "received_dbm":
            self._doubt(self.values >= _LOUDEST_RECEIVED, cause)
        elif self._other_key() is None:
            self._doubt(level > (0 if self.key == "path_loss_db" else _DOUBTFUL_GAIN), advice)
        if self.key in ("path_loss_db", "received_dbm"):
            self._doubt(level < -_IMPOSSIBLE_GAIN, _NO_READING)

    def _question_tiny_decibels(self) -> bool:
        """Give a notice if the numbers, read as decibels, look like a linear gain or power."""
        unit = self.column.default_unit
        if unit.decibels is None or not self.column.lacks_unit() or self.key == "path_loss_db":
            return False
        written = _decibels(self.values[self.values > 0]) - unit.decibels
        if not (written.min() >= 0 and (0 < written.max() < 1 or _looks_faded(written))):
            return False
        name, fix = "dB", "If it is a linear gain, name it with the key gain."
        if self.key == "received_dbm":
            name, fix = "dBm", 'If it is in W, say so with units = { received_dbm = "W" }.'
        notice(
            f"{self.column.file}: {self.column.place()} is read in {name}, but looks linear. {fix}"
        )
        return True

    def _check_snr(self, level: Floats) -> None:
        known = level[~np.isnan(level)]
        may_be_linear = self.key == "snr_db" and self.column.unit is None and known.min() >= 0
        advice = f"{_AS_LINEAR} {_NO_READING}" if may_be_linear else _NO_READING
        self._refuse(level > _IMPOSSIBLE_SNR, advice)
        high = _HIGH_SNR if may_be_linear else max(_HIGH_SNR, np.median(known) + _HIGH_SNR / 2)
        unlikely = (abs(level) > _DOUBTFUL_SNR) | (level > high)
        if np.median(known) < _LOWEST_SNR:
            self._doubt(level < _LOWEST_SNR, "If it is in dBm, name it with the key received_dbm.")
        elif unlikely.any():
            self._doubt(unlikely, advice)
        elif may_be_linear and (_LINEAR_TITLE.search(self._title) or _looks_faded(known)):
            notice(
                f"{self.column.file}: {self.column.place()} is read in dB, but looks linear. "
                f'{_AS_LINEAR} If it is in dB, say so with units = {{ snr_db = "dB" }}.'
            )

    def _check_throughput(self, bandwidth: float, snr: Floats) -> None:
        band = with_prefix(bandwidth, "Hz")
        self._refuse(
            snr > _IMPOSSIBLE_SNR,
            f"No link carries so much in {band}. Check units and channel.bandwidth. {_NO_READING}",
        )
        typical = float(np.median(self.values[self.values > 0]))
        if self.column.lacks_unit() and typical < _SLOWEST_LINK * bandwidth:
            notice(
                f"{self.column.file}: {self.column.place()} is read in bit/s, which makes it "
                f"typically {with_prefix(typical, 'bit/s')} in {band}. Give its unit, as in "
                'units = { throughput = "kbit/s" }.'
            )

    def _other_key(self) -> str | None:
        """Return the key that the column's title suggests, if it does not suggest its own."""
        if self._suggests(self.key):
            return None
        snr = "snr_db" if self._in_decibels else "snr"
        # "gain" is left out, since it is also said of an SNR and of an antenna.
        keys = (snr, "received_dbm", "throughput")
        return next((key for key in keys if self._suggests(key)), None)

    def _question_title(self) -> None:
        quantity = MEASURES[self.key].quantity
        start = (
            f"{self.column.file}: {self.column.place()} is read as the {quantity}, but its title"
        )
        if other := self._other_key():
            notice(
                f"{start} suggests the {MEASURES[other].quantity}. If so, name it with the key "
                f"{other}, and give the transmit power of the measurement as at_power."
            )
        elif _INDEX_TITLE.search(self._title) and not self._suggests(self.key):
            notice(f"{start} suggests a quality index. If so, convert it or name another column.")
        elif not self._in_decibels and _AMPLITUDE_TITLE.search(self.column.title.lower()):
            notice(f"{start} suggests an amplitude. If so, square it to get a ratio of powers.")

    @property
    def _in_decibels(self) -> bool:
        return (self.column.unit or self.column.default_unit).decibels is not None

    def _refuse(self, rows: Flags, advice: str) -> None:
        if rows.any():
            raise ScenarioError(self._sentence(rows, advice))

    def _doubt(self, rows: Flags, advice: str) -> None:
        if rows.any():
            notice(f"{self.column.file}: {self._sentence(rows, advice)} It is used as it stands.")

    def _sentence(self, rows: Flags, advice: str) -> str:
        first, measure = int(rows.argmax()), MEASURES[self.key]
        unit = " in dB" if self._in_decibels and measure.kind == "gain" else ""
        return (
            f"{self.column.place(first)}: {self.column.cell(first).strip()[:40]!r} is no likely "
            f"{measure.quantity}{unit} (such rows in all: {rows.sum():,}). {advice}"
        )


def question_transmit_power(body: Body) -> None:
    """Give a notice if a log shows that its values were not all measured at one power."""
    for at in body.unread:
        titled = _TRANSMIT_POWER_TITLE.search(words_of(body.titles[at]))
        if titled and len(set(filterfalse(is_missing, body.sample(at)))) > 1:
            notice(
                f"{body.columns[0].file}: column {body.titles[at]!r} seems to hold a transmit "
                "power that varies, but at_power is taken to hold in every row. Keep the rows of "
                "one power with the key where, or compute a column of gains."
            )


def _decibels(linear: Floats) -> Floats:
    """Return ratios in dB, with NaN for what is missing or an outage."""
    return 10 * np.log10(np.where(linear > 0, linear, np.nan))


def _looks_faded(level: Floats) -> bool:
    faded = (level > 0) & (level < _FADED_LEVEL * np.median(level))
    return len(level) >= _FADING_ROWS and level.min() > 0 and faded.mean() >= _FADED_SHARE
