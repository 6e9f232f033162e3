import pytest

import jaxcap as jc
from jaxcap import read_species


@pytest.mark.parametrize(
    ("name", "options", "species", "samples"),
    [
        ("samples-in-rows.csv", {}, 10, 5),
        ("samples-in-rows.csv", {"species": "rows"}, 5, 10),
        ("abundance-table.csv", {}, 6, 4),
        ("named-species-columns.csv", {}, 4, 5),
        ("named-species-columns.csv", {"ignore": "newt"}, 3, 5),
        ("incidence-units-row.csv", {}, 6, 15),
        ("r-write-table.txt", {"species": "rows"}, 5, 4),
        ("r-write-table.txt", {"species": "columns"}, 4, 5),
        ("dead-specimens.csv", {"id": "species", "occasion": "plot"}, 5, 3),
    ],
)
def test_species_and_samples(name, options, species, samples, cases):
    data = read_species(cases / f"richness-{name}", **options)
    assert (data.seen, data.occasions) == (species, samples)


@pytest.mark.parametrize("header", ["", "V1,V2,V3\n", "a,b,c\n"])
def test_a_table_that_could_be_either_way_round(header, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(f"{header}1,0,1\n0,1,1\n")
    with pytest.raises(jc.InputError, match="--species rows or --species columns"):
        read_species(path)
    assert jc.read(path, species="rows").histories.tolist() == [[1, 0, 1], [0, 1, 1]]
    assert jc.read(path, species="columns").histories.tolist() == [[1, 0], [0, 1], [1, 1]]


def test_what_describes_a_plot_is_no_species(read):
    data = read("plot,elevation,oak,ash,elm,total\n1,300,4,0,0,4\n2,350,1,2,0,3\n", species="columns")
    assert (list(data.source.ids), data.histories.tolist()) == (["oak", "ash"], [[1, 1], [0, 1]])


def test_a_trait_of_species_is_no_sample(read, refusal):
    content = "taxon,forest,meadow,wingspan\njay,3,0,55\nlark,0,2,33\nowl,1,1,95\n"
    assert "--ignore wingspan" in refusal(content, species="rows")
    assert read(content, species="rows", ignore="wingspan").histories.tolist() == [[1, 0], [0, 1], [1, 1]]


def test_a_row_of_samples_must_be_the_largest(refusal):
    assert "Row 2" in refusal("species,count\nplots,3\noak,5\n")


def test_the_trees_of_barro_colorado(reference):
    data = read_species(reference / "more" / "bci.csv")
    assert (data.seen, data.occasions) == (225, 50)
