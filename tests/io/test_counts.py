import pytest

import jaxcap as jc


@pytest.mark.parametrize(
    ("last", "options"), [("4+", {}), (">=4", {}), (">3", {}), ("4", {"pooled_tail": True})]
)
def test_frequencies_with_a_pooled_tail(last, options, read):
    data = read(f"k,freq\n3,2\n1,9\n{last},5\n", occasions=8, **options)
    assert (list(data.frequencies), data.tail, data.occasions, data.seen) == ([9, 0, 2], 5, 8, 16)


def test_a_list_of_species(read):
    assert list(read("species,count\nwren,3\njay,1\nowl,0\nrook,1\n").frequencies) == [2, 0, 1]


def test_sighting_frequencies(read):
    for data in (read("times seen,animals\nunmarked,100\n2,2\n3,1\n"), read("k,f\n2,2\n3,1\n", unmarked=100)):
        assert (data.unmarked, data.marked, data.seen) == (100, 7, 3)


def test_totals_for_each_occasion(read):
    data = read("date,n,m,R,M\n2024-05-02,8,3,7,10\n2024-05-01,10,0,10,0\n")
    assert (list(data.caught), list(data.new), list(data.released), data.occasions) == (
        [10, 8],
        [10, 5],
        [10, 7],
        2,
    )


def test_removals(read):
    data = read("Pass;Catch;Effort\n1;26;1,5\n2;14;2\n")
    assert (data.caught, list(data.new), list(data.effort), data.occasions) == (None, [26, 14], [1.5, 2], 2)


def test_any_two_series_give_the_third():
    for series in ({"caught": [3, 4], "recaptured": [0, 2]}, {"new": [3, 2], "recaptured": [0, 2]}):
        data = jc.counts(**series, frequencies=[3, 2])
        assert (list(data.caught), list(data.new), data.occasions) == ([3, 4], [3, 2], 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "number of different animals"),
        ({"caught": [3, 4]}, "number of different animals"),
        ({"caught": [3, 4], "new": [3]}, "one value for each occasion"),
        ({"caught": [3, 4], "new": [3, 5]}, "more animals were new"),
        ({"caught": [3, 4], "new": [3, 2], "recaptured": [0, 1]}, "sum of new and recaptured"),
        ({"caught": [3, 4], "recaptured": [1, 1]}, "occasion 1.*had been marked"),
        ({"caught": [3, 4], "recaptured": [0, 3], "released": [2, 4]}, "occasion 2.*had been marked"),
        ({"caught": [3, 4], "new": [3, 2], "frequencies": [4, 2]}, "6 animals"),
        ({"caught": [3, 4], "new": [3, 2], "frequencies": [4, 1]}, "6 captures"),
        ({"frequencies": [1, 2, 3], "occasions": 2}, "caught 3 times"),
        ({"frequencies": [1, 2.5]}, "value 2 is 2.5"),
        ({"frequencies": [1, float("nan")]}, "value 2 is nan"),
        ({"frequencies": "many"}, "must be numbers"),
        ({"removals": [5, 2], "effort": [1, 0]}, "above 0"),
        ({"removals": [5, 2], "caught": [5, 2]}, "alone"),
    ],
)
def test_counts_that_disagree_are_refused(given, message):
    with pytest.raises(jc.InputError, match=message):
        jc.counts(**given)


@pytest.mark.parametrize("arguments", [(-1, [1]), ([1, 2], [1]), (5, []), (5, [1.5])])
def test_bad_sightings_are_refused(arguments):
    with pytest.raises(jc.InputError):
        jc.sightings(*arguments)
