"""Tasks from a table, without the rows that sum them up."""

import numpy as np

from cvxjstrc.files.tables.summaries import Foot
from cvxjstrc.files.tables.table import read_table
from cvxjstrc.problem.scenario import Tasks


def read_tasks(path: str) -> Tasks:
    """Return the tasks of a table with the columns ``deadline`` and ``data``."""
    body = read_table(path, {"deadline": "time", "data": "data"})
    values = [column.parsed(may_miss=True) for column in body.columns]
    count = len(body.rows) - Foot(body, values).count_summaries()
    body.question_names(before=body.rows[count - 1] + 1)
    for column, parsed in zip(body.columns, values, strict=True):
        if np.isnan(parsed[:count]).any():
            column.parsed()  # which names the missing cell
    deadline, data = body.columns
    return Tasks(
        deadline.checked(values[0][:count], "positive"),
        data.checked(values[1][:count], "zero or more"),
    )
