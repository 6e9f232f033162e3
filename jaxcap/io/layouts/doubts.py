"""Questions about a table that has a second plausible reading. Each names the flags that settle it."""

import re
import shlex
from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io.layouts.records import Records, owners_with_several
from jaxcap.io.table import dates, words
from jaxcap.io.table.cells import Column, Mark, is_missing, number_of
from jaxcap.io.table.name_runs import runs_of
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

#: Enough rows to tell a table of histories and counts from a table of animals.
MAX_COMPARED = 5_000
_PLACEHOLDER = re.compile(
    r"-?(0+|9{2,})|-1|x+|\?+|u|nt|um|unk|no[ _-]?(tag|id|mark|band|ring)", re.IGNORECASE
)
_DETECTION = re.compile(r"(is|was)?(detect(?!or)|capt|caught|seen|sight|encounter|trapped|found|presen|obs$)")


def question(column: Column, doubt: str, *answers: str) -> InputError:
    """Each answer is a flag and when to add it, with {} for the column's name."""
    flags = "; ".join(answer.replace("{}", shlex.quote(column.name)) for answer in answers)
    return InputError(
        f"Column {quote(column.name)} {doubt}. Add {flags}; or --ignore {shlex.quote(column.name)} to leave it out."
    )


def one_group(column: Column) -> str:
    first = next(filter(None, column.text.values))
    return f"--where {shlex.quote(f'{column.name}={first}')} to read one at a time"


def each_group(table: Table, columns: list[Column]) -> str:
    names = ",".join(column.name for column in [*table.by, *columns])
    return f"--by {shlex.quote(names)} to fit each"


def _varying(table: Table) -> list[Column]:
    """The unused columns that could be labels or flags, which measurements are not."""
    columns = (c for c in table.free if not (c.is_numeric and (c.values % 1 > 0).any()))
    return [c for c in columns if c.key not in words.INCIDENTAL and _differ(c.text.values)]


def _differ(texts: np.ndarray) -> bool:
    return any(words.folded(text) != words.folded(texts[0]) for text in texts[1:])


def _is_count(numbers: np.ndarray) -> bool:
    return bool(((numbers >= 0) & (numbers == np.floor(numbers))).all())


def check_one_series(table: Table, *, numbered: bool, of_animals: bool) -> None:
    """Counts of several sites, one below another, would pass for one long series."""

    def divides(column: Column) -> bool:
        repeated = np.bincount(column.text.codes) > 1
        unnamed = repeated.all() and not numbered and np.isnan(table.numbers(column)).all()
        unnamed = unnamed and not (of_animals and column.key in words.TRAIT)
        return column.key in words.GROUP or bool((column.key in words.PERIOD and repeated.any()) or unnamed)

    if columns := list(filter(divides, _varying(table))):
        doubt = "may divide the rows into separate populations"
        raise question(columns[0], doubt, each_group(table, columns), one_group(columns[0]))


def check_single_animals(table: Table) -> None:
    """Rows taken for one animal each may be catches."""
    for column in table.free:
        numbers = table.numbers(column)
        known = words.TRAIT | words.INCIDENTAL | words.ID | words.PASS | words.PERIOD | words.GROUP
        if column.key not in known and _is_count(numbers) and numbers.min() <= 1 < numbers.max():
            raise question(column, "may count the animals in each row", "--column catch={} if it does")


def check_other_columns(table: Table, rows: pd.DataFrame) -> None:
    """`rows` are the totals that were read from the table's rows."""
    if rows.empty:
        return
    series = {str(role): rows[role].to_numpy() for role in rows.columns.drop(["group", "place"])}
    if {"recaptured", "caught"} <= set(series):
        series.setdefault("new", series["caught"] - series["recaptured"])
    elif {"recaptured", "new"} <= set(series):
        series["caught"] = series["new"] + series["recaptured"]
    if {"caught", "new"} <= set(series):
        check_released(table, series)
    elif set(series) & {"removals", "new"}:
        check_removals(table, series)


def check_removals(table: Table, series: dict[str, np.ndarray]) -> None:
    """A catch alone is taken for removals, with the same effort on every pass."""
    catch = series.get("removals", series.get("new"))
    for column, numbers in _unexplained(table, series):
        answers = []
        if _is_count(numbers) and not numbers[0] and (numbers <= catch).all():
            answers.append("--column recaptured={} if it counts recaptures")
        if "effort" not in series:
            answers.append("--column effort={} if it is the effort")
        if answers and "occasion" not in table.roles:
            unique = len(column.text.values) == len(table)
            answers.append("--column pass={} if it orders the passes" if unique else one_group(column))
        if answers:
            raise question(column, "is not used, but could change the estimate", *answers)


def check_runs(table: Table, passes: int) -> None:
    """Beside a column for the catch of each pass, another such run may be their efforts."""
    for name, run in runs_of(table.free).items():
        numbers = np.column_stack([table.numbers(column) for column in run])
        varies = (numbers[:, 1:] != numbers[:, :1]) & np.isfinite(numbers[:, 1:])
        if (
            len(run) == passes
            and name[:-1] not in words.INCIDENTAL
            and varies.any()
            and not (numbers <= 0).any()
        ):
            listed = shlex.quote(",".join(column.name for column in run))
            raise InputError(
                f"Columns {quoted(column.name for column in run)} are not used, but could change the estimate. Add "
                f"--column effort={listed} if they are the efforts; or --ignore {listed} to leave them out."
            )


def check_released(table: Table, series: dict[str, np.ndarray]) -> None:
    """Totals with no number released are taken to have lost no animal."""
    for column, numbers in [] if "released" in series else _unexplained(table, series):
        answers = []
        if (numbers <= series["caught"]).all():
            answers += [
                "--column released={} if it counts those that were",
                "--column lost={} if those that were not",
            ]
        if not numbers[0] and (numbers <= series["new"].cumsum()).all():
            answers.append("--column marked={} if it counts the marks at large before each catch")
        if answers and column.key not in words.EFFORT and _is_count(numbers):
            raise question(column, "may show that some animals were not released with a mark", *answers)


def _unexplained(table: Table, series: dict[str, np.ndarray]) -> Iterator[tuple[Column, np.ndarray]]:
    """The unused columns of numbers that do not follow from the counts, with 0 for a blank."""
    for column in table.free:
        numbers = table.numbers(column)
        known = np.isfinite(numbers)
        if column.key in words.INCIDENTAL | words.DATE | words.PERIOD or not numbers[known].any():
            continue
        varies = len(column.text.values) > 1
        implied = any((numbers == x)[known].all() for x in _implied(series))
        if (varies and (column.key in words.EFFORT or not implied)) or (
            column.key in words.LOSS and "caught" in series
        ):
            yield column, np.nan_to_num(numbers)


def _implied(series: dict[str, np.ndarray]) -> list[np.ndarray]:
    """What a worksheet adds to the counts, which tells nothing new: row numbers and running totals."""
    counts = [*series.values(), np.ones(len(next(iter(series.values()))))]
    return [x for count in counts for x in (count, count.cumsum(), count.cumsum() - count)]


def check_uncounted(table: Table, histories: np.ndarray) -> None:
    """Rows taken for single animals may each stand for several."""
    for column in table.free:
        if column.key in words.TRAIT | words.INCIDENTAL | words.ID | words.PASS | words.GROUP | words.PERIOD:
            continue
        numbers = table.numbers(column)
        numbers = np.where(column.empty(), 0, numbers)
        if not _is_count(numbers) or numbers.max() < 2 or lookalike(numbers, histories):
            continue
        if column.key in words.AMOUNT or ("id" not in table.roles and _is_tally(table, histories, numbers)):
            raise question(
                column,
                "may count the animals that share each history",
                "--count {} if it does",
                "--covariates {} if each row is one animal",
            )


def lookalike(counts: np.ndarray, histories: np.ndarray) -> str | None:
    """What else a column of whole numbers equals in every row."""
    if (counts == histories.sum(axis=1)).all():
        return "the number of captures in its row"
    return "the row's number" if (counts == np.arange(len(counts)) + 1).all() else None


def _is_tally(table: Table, histories: np.ndarray, numbers: np.ndarray) -> bool:
    """No history occurs twice in a group, and either most of them occur or the numbers are very uneven."""
    rows, occasions = histories.shape
    if not 2 < rows <= MAX_COMPARED:
        return False
    factors = [c.text.codes for c in table.unused if 2 * len(c.text.values) <= rows]
    keys = pd.DataFrame(np.column_stack([*factors, histories]))
    groups = len(keys.iloc[:, : len(factors)].drop_duplicates()) if factors else 1
    full = rows >= groups * 2 ** (occasions - 1)
    uneven = numbers.max() >= 10 * max(numbers.min(), 1) and rows >= groups * occasions
    return (full or uneven) and not keys.duplicated().any()


def check_ids_differ(table: Table, ids: Column | None, what: str, *within: Column) -> None:
    """Where each row is taken for one animal, an id that occurs twice in a group would be counted twice."""
    if ids is not None:
        keys = pd.DataFrame({j: column.text.codes for j, column in enumerate([ids, *table.by, *within])})
        table.refuse(
            ids,
            keys.duplicated(keep=False).to_numpy() & ~ids.map(is_missing, bool),
            f"appears twice. Give each {what} one row with its total, or divide the rows with --by COLUMN; or add "
            f"--ignore {shlex.quote(ids.name)} if each row is a different {what}.",
        )


def check_tags(records: Records, ids: Column) -> None:
    """A code for "no tag" would pass for one animal that is caught again and again."""
    repeats = np.bincount(ids.codes, pd.Series(records.cell).duplicated(), len(ids.values))
    busiest, (second, most) = repeats.argmax(), np.sort(np.append(repeats, 0))[-2:]
    suspects = dict.fromkeys(compress(range(len(ids.values)), map(_PLACEHOLDER.fullmatch, ids.values)), False)
    if most >= max(2, 2 * second + 1):
        suspects[int(busiest)] = True
    for j, crowded in suspects.items():
        text = ids.values[j]
        if (crowded and _PLACEHOLDER.fullmatch(text)) or _stands_out(text, np.delete(ids.values, j), crowded):
            raise InputError(
                f"The id {quote(text)} in {records.table.rows(ids.codes == j)} may stand for animals with no tag. "
                f"Add --untagged={shlex.quote(text)} to leave those rows out, or --untagged '' if it is one animal."
            )


def _stands_out(text: str, others: np.ndarray, crowded: bool) -> bool:
    """A word among numbered tags, or a number such as 0 or 999 far from every other."""
    if not re.search(r"\d", text):
        return 2 * sum(bool(re.search(r"\d", other)) for other in others) > len(others)
    number = number_of(text)
    near = (abs(number_of(other) - number) <= 50 for other in others)
    return not crowded and (text.startswith("-") or not any(near))


def check_all_captures(records: Records) -> None:
    """A log may also have rows for animals that were looked for and not found."""
    table = records.table
    first = np.full(records.animals, records.occasions)
    np.minimum.at(first, records.animal, records.occasion)
    later = (records.occasions - 1 - first).sum()
    # In a log of captures alone, animals are not there on nearly every occasion after their first.
    complete = len(table) - records.animals >= max(0.9 * later, 4)
    for column in _varying(table):
        named = bool(_DETECTION.match(column.key))
        if not (named or complete) or column.key in words.TRAIT | words.LOSS | words.PLACE:
            continue
        marks = column.marks()
        binary = marks.max() < Mark.OTHER and (marks == Mark.CAUGHT).any() and (marks != Mark.CAUGHT).any()
        counted = complete and (marks == Mark.MISSED).any() and _is_count(table.numbers(column))
        by_value = (
            complete
            and owners_with_several(column, records.animal)
            and owners_with_several(column, records.occasion)
        )
        if np.array_equal(marks == Mark.CAUGHT, records.occasion > first[records.animal]):
            continue  # It marks the recaptures.
        doubt = "may say which rows are captures"
        if (binary or counted) and (named or by_value):
            raise question(column, doubt, "--caught {} if it does")
        if by_value and len(column.text.values) == 2 and (named or column.key in words.FATE):
            raise question(column, doubt, "--where {}=VALUE to read only those")


def check_one_study(records: Records, ids: Column) -> None:
    """Where tags or occasions start again at each site or visit, different ones would be merged."""
    table = records.table
    for column in _varying(table):
        codes, levels = column.text.codes, len(column.text.values)
        if (
            column.key in words.PLACE | words.DATE | words.FATE
            or 2 * levels > len(table)
            or column.empty().any()
        ):
            continue
        in_blocks = np.count_nonzero(np.diff(codes)) == levels - 1 and column.key not in words.TRAIT
        if not (in_blocks or column.key in words.PERIOD | words.GROUP):
            continue
        if owners_with_several(column, records.animal) < max(2, records.animals / 10):
            continue
        occasions_restart = 2 * owners_with_several(column, records.occasion) > records.occasions
        if (occasions_restart and (in_blocks or column.key in words.PERIOD)) or (
            column.key in words.GROUP and _tags_restart(ids, codes)
        ):
            raise question(
                column,
                "may divide the rows into separate studies, in which the ids or occasions start again",
                "--session {} if it does",
                one_group(column),
            )


def check_dates(records: Records) -> None:
    """Nights that are numbered from 1 on every trip run backwards when an animal's rows are put by date."""
    table = records.table
    for column in table.called(words.DATE):
        try:
            day = dates.ranks(list(column.text.values), table.options.date_order)[column.text.codes]
        except InputError:
            continue  # An unused column need not be readable.
        order = np.lexsort((records.occasion, day, records.animal))
        back = (np.diff(records.animal[order]) == 0) & (np.diff(records.occasion[order]) < 0)
        if len(np.unique(records.animal[order][1:][back])) >= max(2, records.animals / 10):
            raise question(
                column,
                "shows that the occasions start again",
                "--occasion {} to make each date an occasion",
                f"--where {shlex.quote(column.name + '<DATE')} to read one trip",
            )


def _tags_restart(ids: Column, groups: np.ndarray) -> bool:
    """Whether most groups begin with the same tag."""
    order = sorted(range(len(ids.values)), key=lambda j: words.natural(ids.values[j]))
    lowest = pd.Series(np.argsort(order)[ids.codes]).groupby(groups).min()
    return bool(2 * lowest.value_counts().max() > len(lowest))
