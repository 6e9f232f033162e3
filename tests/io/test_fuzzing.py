"""Damaged files raise InputError or give valid data; nothing else."""

import random

import numpy as np
import pytest

import jaxcap as jc

SEEDS = {
    "mark": ("/* a;\nb */\n0101 1 0 2.5;\n1100 0 2 -3; /* c */\n0011 1 1 4", {"groups": "a,b"}),
    "mark, one group": ("0101 1;\n1100 2;\n", {"layout": "mark"}),
    "bare": ("0101\n1100\n0011\n", {"pad_histories": True}),
    "secr": ("# Session ID Occasion Detector Sex\na 1 1 A1 m\na 1 -3 A2 m\nb NONE 3 0 .\nb 2 2 A1 f\n", {}),
    "secr, no names": (
        "a 1 1 10 20 5\na 1 2 10 30 6\nb 2 2 20 20 7\n",
        {"layout": "secr", "covariates": "w", "varying": "mean"},
    ),
    "wide": ('id,y1,y2,freq,sex,w[1],w[2]\na,1,0,2,m,1,2\nb,x,1,1,"f",3,4\n', {}),
    "long": ("tag;date;caught;mass\na;29/05/2024;1;1,5\na;30/05/2024;0;2\nb;1/6/2024;1;3\n", {}),
    "filtered": (
        "tag,date,site,mass\na,45441,x,1\n0,45441,x,2\na,45442,y,3\nb,45443,x,4\n",
        {"where": ["mass>=1", "date<2025-01-01", "site!=y"], "untagged": "0"},
    ),
    "species": ("plot,oak,ash\nP1,3,0\nP2,1,2\n", {"species": "columns"}),
    "species in rows": ("species,p1,p2\noak,3,0\nash,1,2\n", {"species": "rows"}),
    "roles": ("day,n,m,M,x\n1,9,0,0,50\n2,8,3,7,60\n", {"column": "marked=M"}),
    "frequencies": ("k,freq\n1,5\n2,3\n3+,1\n", {}),
    "counts": ("date,n,m,R\n1-May,5,0,5\n2-May,6,2,6\n", {}),
}
PIECES = [
    *"01;,.-\"'#\n\t \0é²٣\x0c\u2028",
    "/*",
    "*/",
    "NONE",
    "NA",
    "1e999",
    "9" * 30,
    "-1",
    "1e9",
    "\n\n",
    "Total",
    "```",
]
ROUNDS = 120


def damaged(text, generator):
    for _ in range(generator.randint(1, 4)):
        start = generator.randint(0, len(text))
        end = start + generator.choice([0, 0, 1, 2, 8, 100])
        text = text[:start] + generator.choice([*PIECES, "", "", text[:start]]) + text[end:]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_files(seed, read):
    text, options = SEEDS[seed]
    generator = random.Random(seed)
    accepted = 0
    for _ in range(ROUNDS):
        try:
            data = read(damaged(text, generator), **options)
        except jc.InputError:
            continue
        accepted += 1
        if isinstance(data, jc.Captures):
            assert np.isin(data.histories, [0, 1]).all() and data.histories.any(axis=1).all()
            assert (data.counts >= 1).all()
            assert {len(x) for x in (data.source.lines, *data.covariates.values())} == {len(data.counts)}
    assert 0 < accepted < ROUNDS
