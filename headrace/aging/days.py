"""The plant's calendar days, as numbers."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Days = NDArray[np.int64]  # since 1970

DAYS_PER_YEAR = 365.25
BASELINE_DAYS = 30  # of running
LEAST_DAYS = 45  # of running, for a verdict
_FIRST_DAY = date(1970, 1, 1)


def local_days(time: "pd.Series[pd.Timestamp]", timezone: ZoneInfo) -> Days:
    return time.dt.tz_convert(timezone).dt.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)


def to_date(day: float) -> date:
    return _FIRST_DAY + timedelta(days=int(day))


def to_day(when: date) -> int:
    return (when - _FIRST_DAY).days


def last_days(rows: pd.DataFrame, count: int = BASELINE_DAYS) -> pd.DataFrame:
    """The rows of the last days that have any."""
    return rows[rows["day"].isin(np.unique(rows["day"])[-count:])]


def first_days(rows: pd.DataFrame, count: int = BASELINE_DAYS) -> pd.DataFrame:
    return rows[rows["day"].isin(np.unique(rows["day"])[:count])]
