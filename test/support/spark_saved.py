"""Answers rows with models that Spark saved. Reads a list of { class, path, rows } from stdin.

Usage: spark_saved.py OUT
"""

import json
import sys
from pathlib import Path

from pyspark import ml
from pyspark.ml import classification, linalg, tuning
from spark import plain, start_session


def main(out: str) -> None:
    session = start_session()
    results = []
    for job in json.load(sys.stdin):
        module = next(one for one in (ml, classification, tuning) if hasattr(one, job["class"]))
        model = getattr(module, job["class"]).load(job["path"])
        columns = list(job["rows"][0])
        rows = [
            [
                linalg.Vectors.dense(cell) if isinstance(cell, list) else cell
                for cell in row.values()
            ]
            for row in job["rows"]
        ]
        answers = model.transform(session.createDataFrame(rows, columns))
        names = [name for name in answers.columns if "predict" in name.lower() or "prob" in name]
        cells = answers.select(*names).collect()
        results.append({name: [plain(row[name]) for row in cells] for name in names})
    Path(out).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
