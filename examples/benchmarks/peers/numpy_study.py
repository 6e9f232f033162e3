"""Speed baseline: the simulation study of Chao, Yip, Lee and Chu (2001), vectorised by hand in NumPy.

20 scenarios, 200 data sets each, four estimators, 500 bootstrap resamples for each estimate.
Prints one JSON record per scenario and estimator, and the elapsed seconds on stderr.

    python numpy_study.py [REPLICATES [RESAMPLES]]
"""

import json
import sys
import time

import numpy as np
from scipy.special import ndtr

POPULATION, T = 400, 5
BETAS = [(10, 10), (10, 20), (5, 5), (5, 8), (4, 8), (3, 5), (3, 10), (1, 1), (2, 10), (0.5, 0.5)]
TIME_EFFECTS = {"mh": np.ones(T), "mth": np.array([0.9, 0.8, 0.65, 0.8, 0.9])}

K = np.arange(1, T + 1)
HISTORIES = (np.arange(1, 2**T)[:, None] >> (K - 1)) & 1
SO_FAR = HISTORIES.cumsum(1)
# Maps history counts to: caught, newly caught, frequencies, caught once so far.
SUMMARY = np.hstack([HISTORIES, HISTORIES * (SO_FAR == 1), SO_FAR[:, -1:] == K, SO_FAR == 1]).T * 1.0
# Orders 1 to 4 at five occasions, where order 5 equals order 4.
JACKKNIFE = 1 + np.array(
    [
        [4 / 5, 0, 0, 0, 0],
        [7 / 5, -9 / 20, 0, 0, 0],
        [9 / 5, -19 / 20, 2 / 15, 0, 0],
        [2, -5 / 4, 1 / 4, -1 / 120, 0],
    ]
)


def iterate(update, x):
    for _ in range(30):
        x, previous = update(x), x
        if np.abs(x - previous).max() < 1e-7:
            break
    return x


def squared_cv(size, n, f, model):
    captures = n.sum(0)
    pairs = captures**2 * (T - 1) / T if model == "mh" else captures**2 - (n * n).sum(0)
    return np.maximum(size * ((K * (K - 1)) @ f) / pairs - 1, 0)


def darroch(n, u, f, once, model):
    seen = u.sum(0)

    def newton(size):
        missed = np.prod(1 - n / size, axis=0)
        slope = 1 - missed - missed * (n / (size - n)).sum(0)
        return np.maximum(size - (size * (1 - missed) - seen) / slope, seen)

    return iterate(newton, seen)


def jackknife(n, u, f, once, model):
    seen, orders = u.sum(0), JACKKNIFE @ f
    gap = np.diff(orders, axis=0)
    variance = seen / (seen - 1) * (np.diff(JACKKNIFE, axis=0) ** 2 @ f - gap**2 / seen)
    p = np.vstack([2 * ndtr(-np.abs(gap) / np.sqrt(variance)), np.ones_like(seen)])
    k, column = (p > 0.05).argmax(0), np.arange(len(seen))
    below = np.maximum(k - 1, 0)
    share = np.where(k > 0, (0.05 - p[below, column]) / (p[k, column] - p[below, column] + (k == 0)), 1)
    size = share * orders[k, column] + (1 - share) * orders[below, column]
    return np.where(size < seen, orders[0], size)


def coverage(n, u, f, once, model):
    seen, covered = u.sum(0), 1 - (f[0] - f[1] / (T - 1)) / n.sum(0)
    return (seen + f[0] * squared_cv(seen / covered, n, f, model)) / covered


def equations(n, u, f, once, model):
    captures = n.sum(0)
    start = u.sum(0) / (1 - f[0] / captures)
    cv2 = squared_cv(start, n, f, model)
    marked = u.cumsum(0) - u
    marked[1:] += once[:-1] * cv2
    if model == "mh":
        weight = n.cumsum(0) / once
        return (weight * marked).sum(0) * captures / (weight * (captures - T * u)).sum(0)

    def reweight(size):
        weight = n / np.maximum(u, 0.5) / (size - (1 + cv2) * n)
        return (weight * marked * n).sum(0) / (weight * (n - u)).sum(0)

    return iterate(reweight, start)


def estimate(estimator, counts, model):
    """One abundance estimate for each row of history counts."""
    n, u, f, once = np.split(SUMMARY @ counts.T, 4)
    return np.maximum(estimator(n, u, f, once, model), u.sum(0))


def scenario(rng, model, beta, replicates, resamples):
    p = rng.beta(*beta, POPULATION)[:, None] * TIME_EFFECTS[model]
    codes = (rng.random((replicates, POPULATION, T)) < p) @ (1 << (K - 1))
    counts = np.array([np.bincount(row, minlength=2**T)[1:] for row in codes])
    seen = counts.sum(1)
    methods = {
        "mle-mt": darroch,
        "jackknife": jackknife,
        f"coverage-{model}": coverage,
        f"ee-{model}": equations,
    }
    for name, estimator in methods.items():
        point, se = estimate(estimator, counts, model), np.empty(replicates)
        for r, total in enumerate(np.rint(point).astype(int)):
            drawn = rng.multinomial(total, np.append(counts[r], total - seen[r]) / total, resamples)
            se[r] = estimate(estimator, drawn[:, :-1], model).std(ddof=1)
        unseen = np.maximum(point - seen, 1e-9)
        factor = np.exp(1.96 * np.sqrt(np.log1p((se / unseen) ** 2)))
        covers = (seen + unseen / factor <= POPULATION) & (seen + unseen * factor >= POPULATION)
        yield {
            "model": model,
            "beta": beta,
            "method": name,
            "mean": point.mean(),
            "sd": point.std(ddof=1),
            "mean_se": se.mean(),
            "rmse": np.sqrt(np.mean((point - POPULATION) ** 2)),
            "coverage": covers.mean(),
        }


def main(replicates=200, resamples=500):
    started, rng = time.perf_counter(), np.random.default_rng(2001)
    for model in TIME_EFFECTS:
        for beta in BETAS:
            for record in scenario(rng, model, beta, replicates, resamples):
                print(json.dumps(record))
    print(f"{time.perf_counter() - started:.2f} s", file=sys.stderr)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
