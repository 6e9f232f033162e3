"""Size: one fit of very many animals beside VGAM, and the memory of a million.

Run: python examples/benchmarks/large.py

Both sides draw the animals, fit `huggins ~ sex + weight + b` and find the SE, after a first untimed fit.
"""

import sys

import numpy as np
from harness import median_seconds, process, r_peer

import jaxcap as jc


def draw_and_fit(animals: int) -> float:
    random = np.random.default_rng(1991)
    sex, weight = random.integers(2, size=animals), random.normal(size=animals)
    first, again = (1 / (1 + np.exp(1 - 0.5 * sex - 0.4 * weight - response)) for response in (0, 0.8))
    histories, marked = np.zeros((6, animals), bool), np.zeros(animals, bool)
    for caught in histories:
        caught[:] = random.random(animals) < np.where(marked, again, first)
        marked |= caught
    covariates = {"sex": sex[marked] * 1.0, "weight": weight[marked]}
    data = jc.Captures(histories.T[marked] * 1.0, np.ones(marked.sum()), covariates)
    fit = jc.fit(data, "huggins ~ sex + weight + b")
    assert abs(fit.abundance - animals) < 4 * fit.se
    return fit.abundance


def main() -> None:
    vgam = r_peer("vgam", 1, 100_000)
    small, large = (process([sys.executable, __file__, str(animals)]) for animals in (100_000, 1_000_000))
    theirs, ours, million = vgam["seconds_per_replicate"], float(small.output), float(large.output)
    print(f"100,000 animals: VGAM {theirs:.2f} s, jaxcap {ours:.3f} s, {theirs / ours:.0f} times as fast")
    print(
        f"1,000,000 animals: {million:.2f} s, {million / ours:.1f} times as long, peak {large.gigabytes:.2f} GB"
    )


if __name__ == "__main__":
    print(median_seconds(lambda: draw_and_fit(int(sys.argv[1])))) if len(sys.argv) > 1 else main()
