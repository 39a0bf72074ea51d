"""Reads what prepare.py writes."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def load_sparse(folder: Path) -> tuple[sparse.csr_array, np.ndarray]:
    parts = (
        np.fromfile(folder / "values.bin"),
        np.fromfile(folder / "indices.bin", np.int32),
        np.fromfile(folder / "rowStarts.bin", np.int32),
    )
    return sparse.csr_array(parts), np.fromfile(folder / "labels.bin")


def spark_rows(
    session: "SparkSession", matrix: sparse.csr_array, labels: np.ndarray, threads: int
) -> "DataFrame":
    """The rows as sparse vectors, already in Spark's cache."""
    from pyspark.ml.linalg import SparseVector

    width = matrix.shape[1]
    ends = zip(matrix.indptr, matrix.indptr[1:], labels.tolist(), strict=False)
    records = [(y, SparseVector(width, matrix.indices[a:b], matrix.data[a:b])) for a, b, y in ends]
    data = session.createDataFrame(records, ["label", "features"]).repartition(threads).cache()
    data.count()
    return data
