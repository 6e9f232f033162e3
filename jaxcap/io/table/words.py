"""The names and spellings that field workers use, and how messages quote them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Column names, as `key` spells them.
ID = _words("id") | {
    noun + ending
    for noun in _words("animal individual ind indiv tag eartag pit pittag band ring mouse bird fish patient")
    for ending in ("", "id", "no", "nr", "number", "code")
}
OCCASION = _words("occasion occ occasionno occasionnumber occasionid")
VISIT = _words(
    "survey visit night trapnight day trapday sample samplingoccasion week round event list source"
)
DATE = _words("date capturedate surveydate sampledate trapdate datetime timestamp fecha datum")
#: What numbered occasions are called, beside those.
NUMBERED = OCCASION | VISIT | _words("y t d n v o s interval session period time pass") | {""}
SESSION = _words("session sessionid sess")
SEASON = _words("year season period primary primaryperiod trip")
CAUGHT = _words("caught captured capture detect detected detection detections seen observed present")
TOTAL = _words("total totals grandtotal sum somme summe totaal totale")
HISTORY = _words("ch history histories capturehistory encounterhistory caphist")
COUNT = _words("freq frequency count counts n animals individuals cases nanimals numberofanimals")
FATE = _words("fate status outcome condition disposition")
REMARK = _words("note notes remark remarks comment comments")
LOSS = _words("loss lost losses lossoncapture dead died death trapdeath killed removed")
#: In a log these tell of a capture. In a table of animals or patients, they may as well tell of later life.
MORTALITY = _words("deaths mort morts mortality mortalities trapmortality doa")
SURVIVAL = _words("released alive survived releasedalive")
PLACE = _words("detector detectorid trap trapid x y")
TRAIT = _words(
    "sex sexe sexo gender male female age ageclass adult juvenile stage weight mass length size group "
    "site species treatment habitat"
)
TIMES = _words("k j times timescaught timesseen timescaptured captures sightings numberofcaptures frequency")
HOW_MANY = COUNT | _words("f fk fj number species numberofspecies")
HAUL = _words("pass passno passnumber run haul sweep shock")
PASS = HAUL | _words("period time t i j") | OCCASION | VISIT | DATE
#: Keywords of `counts`, and the names of their columns.
SERIES = {
    "caught": _words("n nj caught captured captures catch"),
    "new": _words("u uj new unmarked newlycaught"),
    "recaptured": _words("m mj recaptured recaptures recaps recap"),
    "released": _words("r rj released returned"),
    "effort": _words("effort"),
    "removals": _words("removals removal removed"),
    "frequencies": _words("f fj"),
}
#: Names that never give a column a role, but make it worth a question.
EFFORT = _words("nets traps trapnights hooks pots hours minutes seconds duration")
AMOUNT = TOTAL | _words(
    "number num nb tally qty quantity people persons patients nobs abundance anzahl nombre"
)
SITE = _words("case study population") | {
    noun + ending
    for noun in _words(
        "site grid plot pond lake stream river creek reach section station area location transect line trapline web"
    )
    for ending in ("", "id", "no", "name", "code")
}
GROUP = SITE | _words("species taxon stage group")
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
PERIOD = SEASON | SESSION | _words("month bout campaign")
#: What is written down beside the data and cannot change how they are read.
INCIDENTAL = REMARK | _words(
    "temp temperature tempc watertemp airtemp weather rain wind moon depth ph conductivity elevation altitude "
    "lat lon latitude longitude observer crew recorder cpue"
)
SPECIES = _words("species speciesname taxon taxa sp spp spec otu asv scientificname commonname")
_KIND = (
    (TRAIT - SITE - {"treatment", "habitat", "group"}) | SPECIES | _words("lifestage fish lengthclass cohort")
)
SAMPLE = OCCASION | VISIT | DATE | _words("plot site quadrat transect station trap unit samplingunit year")
COLUMN_NAMES = frozenset().union(
    ID, SESSION, CAUGHT, HISTORY, PLACE, TRAIT, TIMES, HOW_MANY, PASS, SAMPLE, AMOUNT, *SERIES.values()
)

# Cells, in lower case.
YES = _words("x y yes t true ✓ ✔ × + oui ja si sí vrai wahr verdadero")
NO = _words("n no f false non nein faux falsch falso")
#: Cells of a workbook that hold no value, and what is wrong with each.
UNREADABLE = {
    **dict.fromkeys(
        _words("#n/a #div/0! #value! #ref! #name? #num! #null! #error!"),
        "is a spreadsheet's error. Correct it.",
    ),
    "#formula!": "stands for a formula with no saved result. Open the workbook in a spreadsheet and save it.",
    "#merged!": "stands for part of a merged cell. Unmerge it, and fill in each cell.",
}
MISSING = _words("na n/a n.a. nan null . - -- – — ? <na> missing") | {"", *UNREADABLE}
NO_ID = MISSING | _words("none unknown unmarked untagged unbanded new escaped")

#: In the name of a group that several columns define.
BETWEEN_LABELS = " / "

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")


def clean(text: str) -> str:
    """Text without stray spaces or invisible characters, and with one spelling of each accent."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def folded(text: str) -> str:
    """Without its letter case, or the wide forms of letters and digits."""
    return unicodedata.normalize("NFKC", text).casefold()


def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def is_kind(name: str) -> bool:
    """Whether a column of this key divides the animals of one site, which are all caught on the same occasions."""
    return (
        name in _KIND
        or re.sub(r"^(fork|total|standard)|(code|id|no|name|class|group|type|[mc]m|k?g|\d+)$", "", name)
        in _KIND
    )


def natural(text: str) -> list[Any]:
    """A sort key under which 10 follows 2."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0"), p) if i % 2 else p for i, p in enumerate(parts)]


def quote(text: str) -> str:
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def listing(items: Any, most: int = 6) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(texts: Iterable[str], most: int = 6) -> str:
    return listing([quote(text) for text in texts], most)


def rows_named(lines: Any) -> str:
    return f"row{'s' if len(lines) > 1 else ''} {listing(lines)}"
