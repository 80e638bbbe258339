import pytest

from cvxjstrc import ScenarioError
from cvxjstrc.scenario.units import parse_quantity

READINGS = {
    "time": {
        "10": 10, "300 ms": 0.3, "300MS": 0.3, "5 \u00b5s": 5e-6, "5 \u03bcs": 5e-6, "1.1 min": 66,
        "2 Hours": 7200, "1,5 s": 1.5, " 1e3ms ": 1, "\uff11\uff12 s": 12, ".5": 0.5,
    },
    "data": {
        "2 kb": 2000, "2 Kb": 2000, "2 kB": 16000, "2 KB": 16000, "1.1 kbit": 1100, "1 KiB": 8192,
        "3 bytes": 24, "2 MBIT": 2e6, "2 megabytes": 16e6, "1,000,000": 1e6, "1.500": 1.5,
        "1\u202f500 bit": 1500, "1'500": 1500, "1_500": 1500, "1.234,5": 1234.5, "1,234.5": 1234.5,
        "1.000.000 bit": 1e6, "12,34,567": 1234567, "0,125": 0.125,
    },
    "rate": {
        "2 mbps": 2e6, "2Mbps": 2e6, "2 MBps": 16e6, "2 Mb/s": 2e6, "2 MB/s": 16e6, "5 bps": 5,
        "6 kbit/min": 100, "1 Gbit / s": 1e9, "3 bits per second": 3,
    },
    "frequency": {"10MHz": 1e7, "10 mhz": 1e7, "180 KHZ": 1.8e5, "2.4\u00a0GHz": 2.4e9},
    "power": {"30 dBm": 1, "\u221210 dbm": 1e-4, "10 dBW": 10, "200 mW": 0.2, "200 mw": 0.2},
    "gain": {"-30 dB": 1e-3, "\u2013 100dB": 1e-10, "1e\u22123": 1e-3, "+10 DB": 10},
    "number": {"1E-28": 1e-28},
}  # fmt: skip


@pytest.mark.parametrize("kind", READINGS)
def test_typed_quantities_give_their_exact_si_value(kind):
    assert {text: parse_quantity(text, kind, "x") for text in READINGS[kind]} == READINGS[kind]


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("1,500 bit", "data", "could mean 1500 or 1.5"),
        ("2 MBPS", "rate", "two ways"),
        ("200 MW", "power", "two ways"),
        ("10 mHz", "frequency", "two ways"),
        ("5 m", "time", "not a unit of time"),
        ("2 k", "data", "not a unit of data"),
        ("2 Mbit", "rate", "not a unit of rate"),
        ("2 Mbit/s", "data", "not a unit of data"),
        ("-80 dB", "power", "not a unit of power"),
        ("-174 dBm/Hz", "power", "whole band"),
        ("-30 dBm", "gain", "not a unit of gain"),
        ("5 %", "gain", "not a unit of gain"),
        ("500 Hz", "number", "plain number"),
        ("1 min 30 s", "time", "not a unit of time"),
        *[
            (text, "data", "not a number")
            for text in ["", "-", "ten", "1.2.3", "10 20", "1,23,4", "1.22,333.4", "5-", "10^3"]
        ],
    ],
)
def test_a_doubtful_or_wrong_quantity_is_refused_with_its_cause(text, kind, cause):
    with pytest.raises(ScenarioError, match=f"^here: .*{cause}"):
        parse_quantity(text, kind, "here")
