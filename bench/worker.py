"""The Python side of worker.js."""

import json
import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Answer = Callable[[dict], dict]


def serve(answer: Answer) -> None:
    """Says that the engine is ready, and then answers each line of JSON on stdin."""
    print("{}", flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


def spark_session(threads: int) -> "SparkSession":
    from pyspark.sql import SparkSession

    # Nothing here passes it a pandas frame.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    session = (
        SparkSession.builder.master(f"local[{threads}]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.memory", "4g")
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    return session
