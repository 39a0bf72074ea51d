"""Writes a table as compressed sparse rows, so that every engine is given the very same numbers.

Usage: prepare.py NAME FOLDER [SOURCE]
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

# The features and the labels.
Table = tuple[sparse.csr_array, np.ndarray]

MANY_LEVELS = (50_000, 25_000, 15_000, 6_000, 3_000, 900, 90, 10)
FEW_LEVELS = (500, 250, 100, 60, 40, 25, 15, 10)


def encoded(numbers: list[np.ndarray], categories: list[np.ndarray]) -> sparse.csr_array:
    rows = np.arange(len(categories[0]))
    blocks = [sparse.csr_array(((one - one.mean()) / one.std())[:, None]) for one in numbers]
    blocks += [sparse.csr_array((np.ones(len(rows)), (rows, codes))) for codes in categories]
    return sparse.hstack(blocks, format="csr")


def startups(source: str) -> Table:
    raw = pd.read_csv(source, encoding="latin-1").rename(columns=str.strip).dropna(subset="status")
    funding = pd.to_numeric(raw["funding_total_usd"].str.replace(r"\D", "", regex=True))
    numbers = [funding, raw["funding_rounds"], raw["founded_year"]]
    matrix = encoded(
        [column.fillna(column.median()).to_numpy(float) for column in numbers],
        [pd.factorize(raw[name].fillna(""))[0] for name in ("market", "country_code", "city")],
    )
    return matrix, (raw["status"] == "acquired").to_numpy()


def factors(
    random: np.random.Generator, counts: tuple[int, ...], spread: float
) -> tuple[sparse.csr_array, np.ndarray]:
    """Categories whose levels follow Zipf's law, and each shift a score at random."""
    rows = 1_000_000
    columns = []
    score = np.full(rows, -1.0)
    for count in counts:
        chances = 1 / np.arange(1, count + 1)
        drawn = random.choice(count, rows - count, p=chances / chances.sum())
        codes = random.permutation(np.concatenate([np.arange(count), drawn]))
        columns.append(random.permutation(count)[codes])
        score += random.normal(0, spread, count)[codes]
    return encoded([], columns), score


def levels(_source: str) -> Table:
    random = np.random.default_rng(1)
    matrix, logit = factors(random, MANY_LEVELS, 0.5)
    return matrix, random.random(len(logit)) < 1 / (1 + np.exp(-logit))


def policies(counts: tuple[int, ...]) -> Table:
    """Its labels are a count of claims, the size of one claim, and the cost of them all."""
    random = np.random.default_rng(1)
    matrix, score = factors(random, counts, 0.25)
    claims = random.poisson(np.exp(score))
    return matrix, np.stack([claims, random.gamma(2, np.exp(score)), random.gamma(2 * claims)])


def words(_source: str) -> Table:
    """Counts of 20 to 60 words a row, which follow Zipf's law and each shift the log odds."""
    random = np.random.default_rng(1)
    rows, width = 1_000_000, 100_000
    chances = 1 / np.arange(1, width + 1)
    owners = np.repeat(np.arange(rows), random.integers(20, 61, rows))
    drawn = random.choice(random.permutation(width), len(owners), p=chances / chances.sum())
    matrix = sparse.csr_array((np.ones(len(owners)), (owners, drawn)), shape=(rows, width))
    logit = matrix @ random.normal(0, 0.5, width)
    return matrix, random.random(rows) < 1 / (1 + np.exp(np.median(logit) - logit))


def main(name: str, folder: str, source: str = "") -> None:
    matrix, labels = {
        "startups": startups,
        "levels": levels,
        "words": words,
        "tariff": lambda _: policies(FEW_LEVELS),
        "wide-tariff": lambda _: policies(MANY_LEVELS),
    }[name](source)
    rows, width = matrix.shape
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    matrix.indptr.astype(np.int32).tofile(target / "rowStarts.bin")
    matrix.indices.astype(np.int32).tofile(target / "indices.bin")
    matrix.data.tofile(target / "values.bin")
    labels.astype(np.float64).tofile(target / "labels.bin")
    (target / "table.json").write_text(json.dumps({"rows": rows, "width": width}))


if __name__ == "__main__":
    main(*sys.argv[1:])
