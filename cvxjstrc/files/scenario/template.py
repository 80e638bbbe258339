"""The commented scenario that a new user starts from."""

import os

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import PathLike, naming, path_text

TEMPLATE = """\
# A cvxjstrc scenario. Run it with: cvxjstrc check FILE
#
# A bare number is SI (s, bit, bit/s, Hz, W, linear gain). A text in quotes may carry a unit:
# "250 ms", "2 kbit", "2 kB" (bytes), "5 Mbit/s". Only [tasks] is required. A constant that is
# left out takes the value shown here, and a limit that is left out is absent.
version = 1

[tasks]
deadline = [10, 20, 80, 90, 200]  # when each task is due, in any order
data = [500, 500, 500, 700, 300]  # what must have been sensed and sent for it
# release = [0, 5, 20, 30, 100]   # when each task arrives; without this key, at 0
#
# With releases, the time allowed for each task, as one value or a list, may replace deadline:
# within = "150 s"
#
# A CSV, TSV or xlsx table may replace the lists:
# file = "tasks.csv"              # relative to this file; its columns are deadline and data
# columns = { release = "Created", deadline = "Due", data = 3 }  # other titles, or positions
# units = { data = "kB" }         # of the table's bare numbers
# where = { Type = "Bulk" }       # keep only these rows
# origin = "first"                # the time that counts as 0; or a number, or a timestamp
# invalid_rows = "skip"           # leave out the rows that cannot be used, with a notice
#                                 # In a workbook, choose the table with sheet = "NAME" or 1.

[sensor]
cycles_per_bit = 500
capacitance = 1e-28               # sensing power = capacitance * (cycles_per_bit * rate)^2
                                  # with 0, sensing is free and only sending is planned
busy = [[55, 85]]                 # [start, end] of each window in which nothing is sensed
# buffer = "2 kbit"               # the most that may wait on the device
# max_rate = "1 Mbit/s"

[channel]
bandwidth = "10 MHz"
noise = "-79.5 dBm"               # over the whole band, or a density such as "-174 dBm/Hz"
rate_law = "ln"                   # rate = bandwidth * ln(1 + SNR), as in the paper; or "log2"
# outages = [[100, 120]]          # windows in which nothing is sent
# max_rate = "20 Mbit/s"
# max_power = "23 dBm"
# circuit_power = "20 mW"         # drawn while the radio is on; without this key, 0
# sharing = "time"                # devices take turns on one band; without it, each has its own
gain = "-30 dB"

# For a gain that varies, replace the line above with this one, which holds each value from its
# time until the next:
# gain = { time = [0, 50], value = ["-30 dB", "-37 dB"] }
#
# Or replace it with a log:
# [channel.gain]
# file = "drive.csv"
# time = "Timestamp"              # a title or a position; for a log without times, period = "1 s"
# snr_db = "SNR"                  # or snr (linear), received_dbm, throughput,
#                                 # or, without at_power: gain (linear), gain_db, path_loss_db
# at_power = "23 dBm"             # the transmit power at which the values hold
# units = { time = "ms" }
# where = { ue = 2 }
# sort = true                     # put the rows in order of time; origin, invalid_rows and sheet
#                                 # work as they do for tasks
# missing_values = [2147483647]   # the logger's codes for no reading
# missing = "outage"              # or "hold"; without this key a missing value is an error

[server]
# buffer = "1 kbit"               # the most that it holds, the task now due included

# For several devices, list each with the settings in which it differs from those above.
# They share the tasks, unless [tasks] assigns them with device = ["phone", "watch", ...].
# [[devices]]
# name = "phone"
#
# [[devices]]
# name = "watch"
# sensor = { busy = [] }
# channel = { gain = "-33 dB" }
"""


def write_template(path: PathLike) -> None:
    """Create the file, and refuse if anything has its name already."""
    name = path_text(path)
    with naming(name):
        if not name.lower().endswith(".toml") and not os.path.lexists(name):
            raise ScenarioError("a scenario with comments is TOML. End the name in .toml.")
        created = False
        try:
            if os.path.lexists(name):  # Windows would follow a link, and deny access to a folder
                raise FileExistsError
            # A rename would be atomic, but could replace a file made since the last look.
            with open(name, "x", encoding="utf-8") as stream:
                created = True
                stream.write(TEMPLATE)
        except FileExistsError:
            raise ScenarioError(
                "this exists already, and is left as it is. Give another name: "
                "cvxjstrc init NAME.toml"
            ) from None
        except OSError as error:
            if created:
                os.unlink(name)
            raise ScenarioError(
                f"cannot write this file ({error.strerror or error}). "
                "Name a file in a folder that exists and is writable."
            ) from None
