"""The deer mice, however they are saved, give the figures of Huggins (1991) as VGAM recomputes them."""

import numpy as np
import pandas as pd
import pytest
import xlwt

import jaxcap as jc

MODEL = "huggins ~ sex + age + weight + b"
Y = [f"y{j}" for j in range(1, 7)]
TRAITS = ["sex", "age", "weight"]
NIGHTS = pd.date_range("1975-07-29", periods=6)


@pytest.fixture(scope="module")
def table(deermice_path):
    return pd.read_csv(deermice_path)


def marked(table, yes, no):
    return table.assign(**{y: np.where(table[y], yes, no) for y in Y})


def renamed(table, names):
    return table.rename(columns=dict(zip(Y, names, strict=True)))


def strings(table):
    return table[Y].astype(str).agg("".join, axis=1)


def history(table):
    return table[TRAITS].assign(ch=strings(table))


def long(table, labels=range(1, 7), name="occasion"):
    animal, night = np.nonzero(table[Y].to_numpy())
    rows = table[TRAITS].iloc[animal].assign(id=animal + 1, **{name: np.array(list(labels))[night]})
    return rows.sample(frac=1, random_state=1)


def csv(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def decimals(table):
    return table.assign(weight=table.weight + 0.25)


def accents(table):
    return table.assign(sex=table.sex.map({"m": "mâle", "f": "femelle"})).rename(columns={"age": "Âge"})


def inp(table):
    rows = zip(strings(table), table.sex == "m", table.age == "y", table.weight, strict=True)
    records = (f"/* mouse; {i} */ {h} 1\n {m:d} {y:d} {w}" for i, (h, m, y, w) in enumerate(rows))
    return "/* Reid's mice;\n two lines */\n" + ";\n".join(records)


def secr(table):
    return csv(
        long(table).assign(s="gulch", d="A1")[["s", "id", "occasion", "d", *TRAITS]], sep=" ", header=False
    )


TEXTS = {
    "byte-order mark": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16 tabs": lambda t: csv(accents(t), sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: csv(t).encode("utf-16-be"),
    "cp1252": lambda t: csv(accents(t)).encode("cp1252"),
    "cp1251": lambda t: csv(t.assign(sex=t.sex.map({"m": "самец", "f": "самка"}))).encode("cp1251"),
    "windows line ends": lambda t: csv(t).replace("\n", "\r\n"),
    "old mac line ends": lambda t: csv(t).replace("\n", "\r"),
    "semicolons": lambda t: csv(decimals(t), sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(decimals(t), decimal=","),
    "spaces": lambda t: t.to_string(index=False),
    "spaces and decimal commas": lambda t: csv(decimals(t), sep=" ", decimal=","),
    "R's write.table": lambda t: t.to_csv(sep=" ", index_label=False, quoting=2),
    "row numbers": lambda t: t.to_csv(),
    "title and empty rows": lambda t: "Deer mice, 1975\nYear,1975\n\n" + csv(t).replace("\n", "\n,,\n", 3),
    "two header rows": lambda t: "Nights,,,,,,Traits,,\n" + csv(t),
    "units and totals": lambda t: csv(t).replace("\n", "\n,,,,,,,,(g)\n", 1) + "Total,20,16,19,25,25,,,\n",
    "capitals and spaces": lambda t: csv(t).upper().replace(",", " , "),
    "mixed case": lambda t: csv(t.assign(sex=t.sex.where(t.index % 2 == 0, t.sex.str.upper() + " "))),
    "1.0": lambda t: csv(marked(t, 1.0, 0.0)),
    "TRUE": lambda t: csv(marked(t, "TRUE", "FALSE")),
    "yes": lambda t: csv(marked(t, "Yes", "no")),
    "x": lambda t: csv(marked(t, "x", "")),
    "Day 1": lambda t: csv(renamed(t, [f"Day {j}" for j in range(1, 7)])),
    "numbers as names": lambda t: csv(renamed(t, range(1, 7))),
    "dates as names": lambda t: csv(renamed(t, NIGHTS.strftime("%d/%m/%Y"))),
    "columns reversed": lambda t: csv(renamed(t, NIGHTS.strftime("%d %b")).iloc[:, ::-1]),
    "0/1 sex": lambda t: csv(t.assign(sex=(t.sex == "f") * 1)),
    "milligrams": lambda t: csv(t.assign(weight=t.weight * 1000)),
    "counts": lambda t: csv(t.value_counts().reset_index()),
    "all-zero rows": lambda t: csv(t) + "0,0,0,0,0,0,m,a,12\n" * 3,
    "history column": lambda t: csv(history(t)),
    "long": lambda t: csv(long(t)),
    "long, 8 to 13": lambda t: csv(long(t, [f"Night {j}" for j in range(8, 14)], "Night")),
    "long, ISO dates": lambda t: csv(long(t, NIGHTS.strftime("%Y-%m-%d"), "Date")),
    "long, US dates": lambda t: csv(long(t, NIGHTS.strftime("%m/%d/%y"), "Date")),
    "long, German dates": lambda t: csv(long(t, NIGHTS.strftime("%d.%m.%Y"), "Datum"), sep=";"),
    "long, month names": lambda t: csv(long(t, NIGHTS.strftime("%b %d, %Y"), "Date")),
    "secr with names": lambda t: "# Reid's mice\n# Session ID Occasion Detector sex age weight\n" + secr(t),
}


def assert_reference(data):
    fit = jc.fit(data, MODEL)
    assert (fit.abundance, fit.se) == pytest.approx((47.1448, 7.1758), abs=1e-4)


@pytest.mark.parametrize("spelling", TEXTS)
def test_text_files(spelling, table, read):
    assert_reference(read(TEXTS[spelling](table)))


@pytest.mark.parametrize("writer", [inp, secr])
def test_files_without_names(writer, table, read):
    assert_reference(read(writer(table), "mice.txt", covariates=TRAITS))


def test_bare_histories(table, read, mice):
    assert np.array_equal(read("\n".join(strings(table)), "mice.inp").histories, mice.histories)


LAYOUTS = [lambda t: renamed(marked(t, True, False), NIGHTS), history, lambda t: long(t, NIGHTS, "date")]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(layout, suffix, table, tmp_path):
    path = tmp_path / f"mice.{suffix}"
    with pd.ExcelWriter(str(path)) as book:
        pd.DataFrame({"Notes": ["East Stuart Gulch"]}).to_excel(book, sheet_name="About", index=False)
        layout(table).to_excel(book, sheet_name="Mice", index=False, startrow=2, startcol=1)
    assert_reference(jc.read(path))


def test_old_excel(table, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Mice")
    for i, row in enumerate([list(table), *table.to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(tmp_path / "mice.xls")
    assert_reference(jc.read(tmp_path / "mice.xls"))


@pytest.mark.parametrize("layout", [*LAYOUTS, pd.DataFrame.convert_dtypes, lambda t: t.astype("category")])
def test_data_frames(layout, table):
    assert_reference(jc.read(layout(table)))


def test_arrays_and_lists(table, mice):
    array = table[Y].to_numpy()
    for source in (array, array > 0, array.tolist(), strings(table).tolist(), table[Y].to_dict("records")):
        data = jc.read(source)
        assert type(data.histories) is np.ndarray and data.histories.dtype == np.float64
        assert np.array_equal(data.histories, mice.histories)
    assert jc.read(mice) is mice


def test_two_sheets_of_data_need_a_choice(table, tmp_path):
    with pd.ExcelWriter(tmp_path / "mice.xlsx") as book:
        table.to_excel(book, sheet_name="July", index=False)
        table[:10].to_excel(book, sheet_name="August", index=False)
    with pytest.raises(jc.InputError, match=r"'July', 'August'.*--sheet"):
        jc.read(tmp_path / "mice.xlsx")
    assert [jc.read(tmp_path / "mice.xlsx", sheet=sheet).seen for sheet in ("august", 1)] == [10, 38]


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_a_guessed_code_page_is_noted_and_can_be_stated(encoding, read):
    content = "y1,y2,sex\n1,0,самец\n1,1,самка\n".encode(encoding)
    assert "--encoding" in read(content).source.notes[0]
    assert read(content, encoding=encoding).levels["sex"] == ("самец", "самка")
