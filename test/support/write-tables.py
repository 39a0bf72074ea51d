"""Saves one table with each default writer of pandas and polars. Usage: write-tables.py FOLDER"""

import datetime
import decimal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

folder = Path(sys.argv[1])
random = np.random.default_rng(0)
ROWS = 150


def drawn(values: list, dtype: str | None = None) -> pd.Series:
    """A column of these values, and some gaps."""
    pool = [*values, None]
    return pd.Series([pool[at] for at in random.integers(0, len(pool), ROWS)], dtype=dtype)


moments = ["1969-07-20 20:17:40", "2024-02-29 10:30:00", "2024-10-27 12:00:05"]
table = pd.DataFrame(
    {
        "small": drawn([-3, 0, 100], "Int8"),
        "padded": drawn([1, 20, 300], "float64"),
        "single": drawn([0.1, 2.5, 1e-5], "float32"),
        "price": drawn([decimal.Decimal(text) for text in ["1.50", "20.25", "3.00"]]),
        "flag": drawn([True, False], "boolean"),
        "word": drawn(["red", "dark, blue", "é"], "category"),
        "day": drawn([datetime.date(1960, 1, 2), datetime.date(2024, 3, 31)]),
        **{
            f"moment_{unit}": drawn(moments, f"datetime64[{unit}]")
            for unit in ["s", "ms", "us", "ns"]
        },
        "zoned": drawn(moments, "datetime64[us]").dt.tz_localize("Europe/Berlin"),
        "time": drawn([datetime.time(8, 30), datetime.time(23, 59, 1)]),
        "wait": drawn(["90s", "26h", "1.5s"], "timedelta64[ms]"),
        "list": [[at % 3 / 2, float(at % 5)] for at in range(ROWS)],
        "y": random.normal(size=ROWS).round(3),
    }
)
# A workbook has no time zones, and pandas writes a duration there as a bare number of days.
naive = table.assign(zoned=table["zoned"].dt.tz_convert(None))
naive.assign(wait=table["wait"].astype("string")).to_excel(folder / "pandas.xlsx", index=False)
table.to_csv(folder / "pandas.csv", index=False)
table.to_parquet(folder / "pandas.parquet")
table.to_feather(folder / "pandas.feather")
table.to_json(folder / "pandas.json", date_format="iso")
table.to_json(folder / "pandas.jsonl", orient="records", lines=True, date_format="iso")

frame = pl.from_pandas(table)
frame.write_parquet(folder / "polars.parquet")
frame.write_ipc(folder / "polars.arrow")
frame.write_ndjson(folder / "polars.jsonl")
# Its CSV holds neither lists nor durations.
lists = pl.format("[{}]", pl.col("list").cast(pl.List(pl.String)).list.join(","))
frame.with_columns(pl.col("wait").dt.to_string(), lists).write_csv(folder / "polars.csv")
