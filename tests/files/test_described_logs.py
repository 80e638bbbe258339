"""Logs of each quantity, in each form, and the notices for those that are likely misnamed."""

import math

import pytest

import cvxjstrc as cj

# Each gives gains of 1.5e-12 and 2.5e-10, with a noise of 1e-13 W, 10 MHz and 0.1 W.
GAINS = [1.5e-12, 2.5e-10]
VALUES = {
    "gain": GAINS,
    "gain_db": [10 * math.log10(gain) for gain in GAINS],
    "path_loss_db": [-10 * math.log10(gain) for gain in GAINS],
    "snr": [1.5, 250],
    "snr_db": [10 * math.log10(1.5), 10 * math.log10(250)],
    "received_dbm": [10 * math.log10(gain * 100) for gain in GAINS],
    "throughput": [1e7 * math.log(2.5), 1e7 * math.log(251)],
}
POWER = {"at_power": "20 dBm"}
FORMS = [(",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ",", "utf-16"), (" ", ".", "utf-8-sig")]


def keys_of(key, column=2, time=1):
    needs_power = key in ("snr", "snr_db", "received_dbm", "throughput")
    return {"time": time, key: column} | (POWER if needs_power else {})


@pytest.mark.parametrize("key", VALUES)
@pytest.mark.parametrize("header", [[["t", "x", "ue"]], []], ids=["header", "no header"])
def test_each_quantity_gives_its_gain_in_every_form(key, header, read, caplog):
    first, second = VALUES[key]
    rows = [*header, [0, first, 2], [0, second, 1], [500.5, 65535, 2], [2000, second, 2]]
    keys = {"units": {"time": "ms"}, "where": {"3": 2}, "missing_values": [65535]}
    for delimiter, mark, encoding in FORMS:
        text = "\n".join(delimiter.join(map(str, row)).replace(".", mark) for row in rows)
        channel = read(text.encode(encoding), keys_of(key) | keys | {"missing": "outage"}, 2)
        assert channel.gain.time.tolist() == [0, 0.5005, 2]
        assert channel.gain.value[[0, 2]] / GAINS == pytest.approx([1, 1], rel=1e-13)
        assert channel.outages.tolist() == [[0.5005, 2]]
    assert not caplog.text


def test_a_throughput_follows_the_rate_law(read):
    keys = keys_of("throughput") | {"units": {"throughput": "Mbit/s"}}
    gain = read("0,10\n1,20", keys, rate_law="log2").gain
    assert gain.value / 1e-12 == pytest.approx([1, 3], rel=1e-13)


@pytest.mark.parametrize("content", ["1.5\n-\n2.5", 'g\n1.5\n""\n2.5', "g\n1,5\nNaN\n2,5\n\n"])
def test_a_missing_value_in_a_log_without_times_takes_its_period(content, read):
    column = "g" if content.startswith("g") else 1
    channel = read(content, {"period": "2 s", "gain": column, "missing": "outage"}, 6)
    assert channel.gain == cj.Steps([0, 2, 4], [1.5, 1.5, 2.5])
    assert channel.outages.tolist() == [[2, 4]]


@pytest.mark.parametrize(
    ("content", "key", "said"),
    [
        ("t,RSRP\n0,-80\n2,-85", "gain_db", "with the key received_dbm"),
        ("t,signal\n0,-80\n2,-85", "gain_db", "with the key received_dbm"),
        ("t,x\n0,-80\n2,-85", "snr_db", "with the key received_dbm"),
        ("t,SINR\n0,8\n2,5", "gain_db", "with the key snr_db"),
        ("t,sinr_lin\n0,8\n2,5", "gain", "with the key snr,"),
        ("t,SINR\n0,100\n1,31.6\n2,10", "snr_db", "with the key snr."),
        ("t,h\n0,1e-9\n2,2e-9", "gain_db", "with the key gain."),
        ("t,rsrp\n0,1e-13\n2,2e-13", "received_dbm", 'units = { received_dbm = "W" }'),
        ("t,RSRP\n0,-90\n1,-200\n2,-95", "received_dbm", "missing_values"),
        ("t,RSRQ\n0,-10\n2,-15", "snr_db", "a quality index"),
        ("t,|h|\n0,0.3\n2,1.2", "gain", "square it"),
        ("t,x\n0,4.03\n2,4.79", "throughput", "units = { throughput"),
        ("t,x,TxPower\n0,-80,14\n2,-92,2", "received_dbm", "transmit power that varies"),
        ("t,x,IMSI\n0,1,1\n0.5,9,2\n1,1,1\n2,9,2", "snr_db", "where = { IMSI = 1 }"),
        ("t,x\n0,1\n100,2\n200,3", "snr_db", 'units = { time = "ms" }'),
    ],
)
def test_a_likely_misreading_gets_one_notice_with_its_cure(content, key, said, read, caplog):
    read(content, keys_of(key), 2)
    assert len(caplog.records) == 1
    assert said in caplog.text


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("0,1000\n2,100", keys_of("snr_db"), r"with the key snr\."),
        ("t,LinearSINR\n0,8\n2,5", keys_of("snr_db"), r"with the key snr\."),
        ("0,-95\n2,-90", keys_of("path_loss_db"), "with the key gain_db"),
        ("0,1e9\n2,2e9", keys_of("path_loss_db"), "Give the loss in dB"),
        ("0,1e12\n2,1e6", keys_of("throughput"), "No link carries so much"),
        ("g\n1\n2", {"period": 0.5, "gain": 1}, "end at 1 s, before the last deadline"),
        ("1,5\nNaN\n2,5", {"period": 1, "gain": 1}, "one number or two columns"),
        ("0,1", {"period": 1, "time": 1, "gain": 2}, "both time and period"),
    ],
)
def test_a_log_that_cannot_mean_what_its_keys_say_is_refused(content, keys, cause, read):
    with pytest.raises(cj.ScenarioError, match=cause):
        read(content, keys, 2)
