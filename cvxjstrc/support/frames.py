"""Handing tables to pandas, which the package does not depend on."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cvxjstrc.errors import ScenarioError

if TYPE_CHECKING:
    import pandas as pd


def data_frame(columns: Mapping[str, Any]) -> "pd.DataFrame":
    """Return a DataFrame with copies of these columns, or say how to install pandas."""
    try:
        import pandas as pd
    except ImportError:
        raise ScenarioError(
            "to_frame needs pandas. Install it with `pip install pandas`."
        ) from None
    return pd.DataFrame(dict(columns), copy=True)
