"""Answers each line of JSON on stdin with one timed piece of work, or judges the last word vectors.

Usage: python -m bench.text.peer ENGINE FOLDER THREADS
"""

import json
import re
import sys
import time
from functools import cache
from pathlib import Path

import gensim
import numpy as np
import sklearn
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize

from bench.worker import serve

TOPICS, RADIX = 200, 36
JUDGED_WORDS = 20_000

folder, threads = Path(sys.argv[2]), int(sys.argv[3])
corpus = json.loads((folder / "documents.json").read_text())


@cache
def documents() -> list[list[str]]:
    return [re.findall(r"\w+", text.lower()) for text in corpus["texts"]]


def weigh(_: dict) -> dict:
    started = time.perf_counter()
    matrix = TfidfVectorizer(token_pattern=r"\w+").fit_transform(corpus["texts"])
    seconds = time.perf_counter() - started
    quality = f"{matrix.shape[1]} words, {matrix.nnz} entries"
    return {"seconds": seconds, "version": sklearn.__version__, "quality": quality}


def embed(request: dict) -> dict:
    sentences = documents()
    started = time.perf_counter()
    # Its other defaults are Firesteel's.
    vectors = gensim.models.Word2Vec(sentences, sg=1, workers=threads, seed=request["seed"]).wv
    seconds = time.perf_counter() - started
    (folder / "words.json").write_text(json.dumps(vectors.index_to_key))
    vectors.vectors.tofile(folder / "vectors.bin")
    return {"seconds": seconds, "version": gensim.__version__}


def judge(_: dict) -> dict:
    words = json.loads((folder / "words.json").read_text())
    vectors = np.fromfile(folder / "vectors.bin", np.float32).reshape(len(words), -1)
    if "labels" in corpus:
        places = {word: place for place, word in enumerate(words)}
        means = [
            vectors[[places[word] for word in own if word in places]].sum(0) / max(1, len(own))
            for own in documents()
        ]
        model = make_pipeline(StandardScaler(), LogisticRegression(C=0.1, max_iter=1000))
        area = cross_val_score(model, np.array(means), corpus["labels"], scoring="roc_auc").mean()
        return {"quality": f"AUC {area:.3f}"}
    topics = np.array([int(word[1:], RADIX) % TOPICS for word in words[TOPICS:JUDGED_WORDS]])
    unit = normalize(vectors[TOPICS:JUDGED_WORDS])
    # Every tenth word is judged, and each is nearest to itself.
    nearest = np.argpartition(unit[::10] @ unit.T, -2)[:, -2]
    return {"quality": f"{np.mean(topics[nearest] == topics[::10]):.1%} in topic"}


serve(
    lambda request: {"tf-idf": weigh, "word2vec": embed, "judge": judge}[request["work"]](request)
)
