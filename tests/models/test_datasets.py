import pytest

import jaxcap as jc


@pytest.mark.parametrize(
    ("name", "seen", "credited"),
    [
        ("deermice", 38, "Reid"),
        ("hoffman-mice", 110, "Hoffman"),
        ("rabbits", 76, "Edwards"),
        ("insects", 124, "Menhinick"),
    ],
)
def test_captures(name, seen, credited):
    data = jc.dataset(name)
    assert (data.seen, data.source.name) == (seen, name)
    assert credited in data.source.notes[0]


@pytest.mark.parametrize(
    ("name", "printed"),
    [("eagles", (107, 7, 3)), ("hypothetical-sightings", (100, 21, 9)), ("badgers", (107, 68, 13))],
)
def test_sightings(name, printed):
    data = jc.dataset(name)
    assert (data.total, data.marked, data.seen) == printed


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(jc.InputError, match="Did you mean 'rabbits'"):
        jc.dataset("rabits")
