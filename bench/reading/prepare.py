"""Writes a generated table as pandas writes CSV. Usage: prepare.py NAME PATH"""

import sys

import numpy as np
import pandas as pd

name, path = sys.argv[1:]
random = np.random.default_rng(0)


def numbers(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values).add_prefix("x")


def words(rows: int, columns: int) -> pd.DataFrame:
    """Columns of 2 to 1,000 levels, of which the first are the commonest."""
    levels = np.array([f"level {number}" for number in range(1000)])
    counts = np.geomspace(2, 1000, columns)
    return numbers(levels[(random.random((rows, columns)) ** 2 * counts).astype(int)])


def identifiers(rows: int) -> pd.DataFrame:
    keys = [f"user-{key:012x}" for key in random.integers(0, 2**48, rows)]
    return numbers(random.normal(size=(rows, 5)).round(3)).assign(id=keys)


TABLES = {
    "tall": lambda: numbers(random.normal(size=(1_000_000, 20))),
    "rounded": lambda: numbers(random.normal(size=(1_000_000, 20)).round(3)),
    "integers": lambda: numbers(random.integers(0, 256, (1_000_000, 20))),
    "wide": lambda: numbers(random.normal(size=(10_000, 1000)).round(4)),
    "widest": lambda: numbers(random.normal(size=(200, 15_000)).round(4)),
    "words": lambda: words(200_000, 100),
    "identifiers": lambda: identifiers(1_000_000),
}
TABLES[name]().to_csv(path, index=False)
