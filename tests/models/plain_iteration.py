"""Remark 1 of Chao et al. (2001) done literally in NumPy, for many sets of row counts at once."""

import numpy as np


def statistics(histories, counts):
    """Each is occasions by data sets."""
    so_far = histories.cumsum(1)
    k = np.arange(1, histories.shape[1] + 1)
    n, u = histories.T @ counts.T, (histories * (so_far == 1)).T @ counts.T
    return n, u, (so_far[:, -1:] == k).T @ counts.T, (so_far == 1).T @ counts.T


def before(values):
    return np.vstack([np.zeros_like(values[:1]), values[:-1]])


def one_round(model, size, phi, pilot, n, u, f, singles):
    """The next N and φ, and whether every weight is positive."""
    t, m, marked = len(n), n - u, u.cumsum(0) - u
    k = np.arange(1, t + 1)[:, None]
    covered = 1 - np.maximum(u, 0.5) / (np.maximum(u, 0.5) + m / phi)
    pairs = ((k * (k - 1) + 2 * (phi - 1) * (k - 1)) * f).sum(0)
    catch = m + phi * u
    spread = catch.sum(0) ** 2 * (t - 1) / t if model == "bh" else catch.sum(0) ** 2 - (catch**2).sum(0)
    cv2 = np.maximum(pilot * pairs / spread - 1, 0)
    if model == "th":
        star = marked + before(singles) * cv2
        w = 1 / ((1 - covered) * (size - (1 + cv2) * n))[1:]
        return (w * (star * n)[1:]).sum(0) / (w * m[1:]).sum(0), phi, (w > 0).all(0)
    if model == "bh":
        star = marked + (k - 1) * before(u) * cv2
        a = t * size + phi * n.sum(0) * (1 + cv2) + (phi - 1) * (size * covered - (1 + cv2) * m).sum(0)
        p = (a - np.sqrt(a**2 - 4 * t * size * phi * n.sum(0) * (1 + cv2))) / (2 * t * size * phi * (1 + cv2))
        w = 1 / (1 - covered)
        return (w * (u / p + star)).sum(0) / w.sum(0), m.sum(0) / (p * star.sum(0)), (w > 0).all(0)
    if model == "tb":
        cv2, covered = 0.0, marked / size
    star = marked + before(catch.cumsum(0) / catch * u) * cv2
    a = size + phi * n * (1 + cv2) + (phi - 1) * (size * covered - (1 + cv2) * m)
    alpha = (a - np.sqrt(a**2 - 4 * size * phi * n * (1 + cv2))) / (2 * size * phi * (1 + cv2))
    w = 1 / (1 + (phi - 1) * covered - phi * (1 + cv2) * alpha)
    w = np.stack([w / (1 - covered), w])[:, 1:]
    (a1, a2), (b1, b2), (c1, c2) = ((w * x[1:]).sum(1) for x in (m, star * u, star * m))
    return (
        (c1 * b2 - c2 * b1) / (a1 * b2 - a2 * b1),
        (c1 * a2 - c2 * a1) / (a1 * b2 - a2 * b1),
        (w > 0).all((0, 1)),
    )


def limit(model, histories, counts, rounds=2000, relaxation=1.0):
    """N and φ for each row of `counts`; NaN unless the iteration settles with positive weights."""
    n, u, f, _ = summaries = statistics(histories, counts)
    t, seen, captures = len(n), u.sum(0), n.sum(0)
    k = np.arange(1, t + 1)
    with np.errstate(all="ignore"):
        covered = 1 - (f[0] - f[1] / (t - 1)) / captures
        cv2 = np.maximum(seen / covered * t * (k * (k - 1) @ f) / ((t - 1) * captures**2) - 1, 0)
        pilot, phi = np.maximum((seen + f[0] * cv2) / covered, seen), np.ones_like(seen)
        if model == "th":
            pilot = seen / (1 - f[0] / captures)
        if model == "tbh":
            pilot, phi = limit("bh", histories, counts, rounds)
        size = pilot
        for _ in range(rounds):
            new_size, new_phi, positive = one_round(model, size, phi, pilot, *summaries)
            change = abs(new_size / size - 1) + abs(new_phi - phi)
            size, phi = size + relaxation * (new_size - size), phi + relaxation * (new_phi - phi)
    good = (change < 1e-10) & positive & (phi > 0)
    return np.where(good, np.maximum(size, seen), np.nan), np.where(good, phi, np.nan)
