"""Files that are not tables, and what to do with each. Arrays are for Python to load."""

import re

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import printable

_NUMPY = "import cvxjstrc, numpy; table = numpy.load({})"
_MATLAB = 'import cvxjstrc, scipy.io; table = scipy.io.loadmat({})["NAME"]'
_HDF5 = 'import cvxjstrc, h5py; table = h5py.File({})["NAME"][()].T'
_ZIP_NAME = slice(30, 300)  # where an archive has the name of its first member
_EXPORT = "Export the table as CSV, for example with pandas: pandas.{}(FILE).to_csv(...)."
_OTHER_FORMATS = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "this is a compressed file. Unpack it first.",
    rb"PAR1[\0-\x1f]": f"this is a Parquet file. {_EXPORT.format('read_parquet')}",
    rb"\x89HDF": f"this is an HDF5 file. {_EXPORT.format('read_hdf')}",
    rb'(?:\[\s*)?\{\s*"[^"]*"\s*:.*[]}]\s*\Z': f"this is JSON. {_EXPORT.format('read_json')}",
    rb"\xd4\xc3\xb2\xa1|\n\r\r\n.{4}M<": (
        "this is a packet capture. Export its packet list as CSV, for example with Wireshark."
    ),
}

TASKS = "tasks = cvxjstrc.Tasks(deadline=table[:, 0], data=table[:, 1])"
GAIN = "gain = cvxjstrc.Steps(time=table[:, 0], value=table[:, 1])"
SCHEDULE = "schedule = cvxjstrc.Schedule([*table[:, 0], table[-1, 1]], table[:, 2], table[:, 3])"


def refuse_other_formats(path: str, content: bytes, usage: str) -> None:
    """Refuse a file that is no table. For an array, show how to load it, ending in ``usage``."""
    for start, message in _OTHER_FORMATS.items():
        if re.match(start, content, re.DOTALL):
            raise ScenarioError(message)
    suffix = path.lower().rpartition(".")[2]
    if content.startswith(b"PK") and b".npy" in content[_ZIP_NAME]:
        kind, line = "NumPy", f'{_NUMPY}["NAME"]'
    elif content.startswith(b"\x93NUMPY"):
        kind, line = "NumPy", _NUMPY
    elif content.startswith(b"MATLAB 7.3 MAT-file"):
        kind, line = "MATLAB", _HDF5
    elif content.startswith(b"MATLAB 5.0 MAT-file") or (suffix == "mat" and b"\0" in content[:20]):
        kind, line = "MATLAB", _MATLAB
    else:
        return
    name = ", with the variable's name for NAME" if "NAME" in line else ""
    raise ScenarioError(
        f"this is a {kind} file, and only CSV, TSV and xlsx tables are read. Load it in Python"
        f"{name}, and adjust the columns:\n    {line.format(printable(repr(path)))}\n    {usage}"
    )
