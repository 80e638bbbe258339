"""Files of arrays, which Python should load since only their owner knows what is where."""

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import printable

_NUMPY = "import cvxjstrc, numpy; table = numpy.load({})"
_MATLAB = 'import cvxjstrc, scipy.io; table = scipy.io.loadmat({})["NAME"]'
_HDF5 = 'import cvxjstrc, h5py; table = h5py.File({})["NAME"][()].T'
_ZIP_NAME = slice(30, 300)  # where an archive has the name of its first member

TASKS = "tasks = cvxjstrc.Tasks(deadline=table[:, 0], data=table[:, 1])"
GAIN = "gain = cvxjstrc.Steps(time=table[:, 0], value=table[:, 1])"
SCHEDULE = "schedule = cvxjstrc.Schedule([*table[:, 0], table[-1, 1]], table[:, 2], table[:, 3])"


def refuse_arrays(path: str, content: bytes, usage: str) -> None:
    """Refuse a NumPy or MATLAB file with the lines that load it, of which ``usage`` is the last."""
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
