"""Writes a table for the forests, so that every engine is given the very same numbers.

Usage: python -m bench.forest.prepare NAME FOLDER [SOURCE]
"""

import sys
from functools import partial

import pandas as pd

from bench.prepare import TABLES, Table, dense, write


def telco(source: str) -> Table:
    raw = pd.read_csv(source)
    raw["START_DATE"] = (pd.to_datetime(raw["START_DATE"]) - pd.Timestamp(0)).dt.days
    return raw.drop(columns=["ID", "FIN_STATE", "CHURN"]), raw["CHURN"].to_numpy(), "classification"


def main(name: str, folder: str, source: str = "") -> None:
    own = {"dense": partial(dense, rows=250_000), "telco": telco}
    write(folder, (TABLES | own)[name](source))


if __name__ == "__main__":
    main(*sys.argv[1:])
