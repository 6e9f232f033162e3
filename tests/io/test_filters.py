import pytest

import jaxcap as jc

TABLE = """id,y1,y2,sex,weight,born,age>1,class
a,1,0,f,9,2024-05-01,yes,<1
b,1,1,m,15,2024-05-10,no,1+
c,0,1,,15.5,2024-06-01,no,<1
d,1,0,F,,,yes,1+
e,1,1,m,100,2023-12-31,no,1+
"""


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("sex=f", "ad"),
        ("Sex == f,m", "abde"),
        ({"sex": "m"}, "be"),
        ({"sex": ["f", "m"], "weight": 15}, "b"),
        ("sex!=m", "acd"),
        ("sex != m,NA", "ad"),
        ("sex=NA", "c"),
        ("weight<15", "a"),
        ("weight<=15", "ab"),
        ("weight>15", "ce"),
        ("weight >= 15", "bce"),
        (["weight>9", "weight<100"], "bc"),
        ("born>=2024-05-10", "bc"),
        ("born<1 May 2024", "e"),
        ("age>1=yes", "ad"),
        ("class=<1", "ac"),
    ],
)
def test_conditions(where, ids, read):
    assert "".join(read(TABLE, where=where).source.ids) == ids


@pytest.mark.parametrize(
    "where",
    [
        *[
            "sex",
            "=m",
            "sex=",
            "sex~=m",
            "!sex=m",
            "sex^=m",
            "sex<>m",
            "sex!=male",
            "sex>1",
            "sex=f&weight>9",
        ],
        *["weight=>15", "weight>15g", "weight>1,5", "9<weight<20", "weight>500", "born>5", "born>1 May"],
        {"sex!": "m"},
        {"weight>": 15},
        {"weight": ">=15"},
    ],
)
def test_nothing_is_half_understood(where, read):
    with pytest.raises(jc.InputError):
        read(TABLE, where=where)


def test_blanks_are_accounted_for(read):
    assert "Kept row 4, where sex is blank." in read(TABLE, where="sex!=m").source.notes
    assert "Left out row 5, where weight is blank." in read(TABLE, where="weight>1").source.notes


@pytest.mark.parametrize(("where", "ids"), [("sex!=m", "abcdefg"), ("weight>=15", "bcdefhi")])
def test_seven_of_ten(where, ids, cases):
    assert "".join(jc.read(cases / "where-operators.csv", where=where).source.ids) == ids
