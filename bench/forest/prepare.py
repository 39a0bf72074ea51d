"""Writes a table for the forests, so that every engine is given the very same numbers.

Usage: python -m bench.forest.prepare NAME FOLDER [SOURCE]
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import CountVectorizer

from bench.prepare import Table, claims, dense, flights, tested_rows, write

TERMS = 20_000


def telco(source: str) -> Table:
    raw = pd.read_csv(source)
    raw["START_DATE"] = (pd.to_datetime(raw["START_DATE"]) - pd.Timestamp(0)).dt.days
    return raw.drop(columns=["ID", "FIN_STATE", "CHURN"]), raw["CHURN"].to_numpy(), "classification"


def commonest_terms(texts: pd.Series) -> list[str]:
    """The commonest words and, if there are too few, the commonest pairs of words as well."""
    terms: list[str] = []
    for length in (1, 2):
        counter = CountVectorizer(ngram_range=(length, length))
        totals = np.asarray(counter.fit_transform(texts).sum(0)).ravel()
        # A stable sort breaks ties the same way on every machine.
        ranked = counter.get_feature_names_out()[np.argsort(-totals, kind="stable")]
        terms.extend(ranked[: TERMS - len(terms)])
    return terms


def write_reviews(folder: str, source: str) -> None:
    raw = pd.read_csv(source, encoding="cp1252", keep_default_na=False)
    texts = raw["review_title"] + " " + raw["review_text"]
    tested = tested_rows(len(raw))
    terms = commonest_terms(texts[~tested])
    counter = CountVectorizer(vocabulary=terms, ngram_range=(1, 2))
    for part, rows in (("train", ~tested), ("test", tested)):
        counts = counter.transform(texts[rows])
        target = Path(folder, part)
        target.mkdir(parents=True, exist_ok=True)
        counts.indptr.astype(np.int32).tofile(target / "rowStarts.bin")
        counts.indices.astype(np.int32).tofile(target / "indices.bin")
        counts.data.astype(np.float64).tofile(target / "values.bin")
    labels = (raw["review_score"] == 5).to_numpy()
    write(folder, (pd.DataFrame(), labels, "classification"), sparseWidth=len(terms))


def main(name: str, folder: str, source: str = "") -> None:
    if name == "reviews":
        write_reviews(folder, source)
        return
    smaller = partial(dense, rows=250_000)
    loaders = {"dense": smaller, "flights": flights, "claims": claims, "telco": telco}
    write(folder, loaders[name](source))


if __name__ == "__main__":
    main(*sys.argv[1:])
