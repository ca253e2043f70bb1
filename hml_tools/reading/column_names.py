"""What the names above a table's columns mean."""

import re
from collections.abc import Sequence
from unicodedata import normalize

_ROLES = {
    "left": "left lo low lower from start min begin",
    "right": "right hi high upper to end stop max",
    "centre": "centre center centres centers mid mids middle midpoint",
    "count": "count counts frequency frequencies freq occurrences hits entries events",
    "edge": "edge edges binedge binedges breaks",  # but which edge?
    "tally": "n k number num no",  # a count beside bins, but a row number beside samples
    "time": "time t s second seconds timestamp times",
    "phase": "phase phi theta angle phases thetas angles",
    "aside": "date index idx i id row run shot sequence point pulse unnamed0 cumulative",
    "signal": "x q quadrature quadratures quad v volt volts voltage value values signal ampl "
    "amplitude sample samples data adc current bin bins position adccounts",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
ASIDE = ("time", "phase", "aside")
_UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]|/.*")
_NO_PHASE = {"in", "noise", "error", *_ROLES["signal"].split()}  # as in "phase quadrature"
_ANGLES = {"rad": "rad", "radian": "rad", "deg": "deg", "degree": "deg", "mrad": "mrad"}
_ANGLES |= {"pi": "pi", "cycle": "turn", "turn": "turn"}
_ANGLES |= {f"{word}s": unit for word, unit in _ANGLES.items()}
_GREEK = {0x3C0: "pi", 0x3B8: "theta", 0x3C6: "phi"}
_VOLTS = re.compile(r"(?:^|[(\[/_, ])\s*([num\u03bck]?)(?:V|[Vv]olts?)\s*[)\]]?$")
_SHOT_NOISE = re.compile(r"(?<![a-z])(snu|s\.n\.u|shot.?noise.?units?)(?![a-z])", re.IGNORECASE)


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def role(name: str) -> str | None:
    """The meaning of a column's name, whatever its case, unit and decoration.

    >>> role("Bin_Left (V)"), role("N"), role("Voltage [mV]"), role("temperature")
    ('left', 'tally', 'signal', None)
    """
    name = _UNIT.sub("", normalize("NFKC", name[:200])).translate(_GREEK)
    words = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?=Phase)", " ", name).lower())
    if len(words) > 1 and words[-1] in ("v", "mv", "s", "ms", "us", "ns", *_ANGLES):
        words.pop()
    if {"phase", "theta"} & set(words) and not set(words) & _NO_PHASE:
        return "phase"
    key = re.sub(r"^(ch|channel)[a-h\d]?$", "signal", "".join(words))
    return _ROLE_OF.get(key) or _ROLE_OF.get(re.sub(r"^(bin|x)|(edges?|bound)$", "", key))


def unit(name: str) -> str | None:
    """The unit that a name states, if it is one that we can use.

    >>> unit("Channel A (mV)"), unit("Volt"), unit("x [SNU]"), unit("theta_deg"), unit("V1")
    ('mV', 'V', 'SNU', 'deg', None)
    """
    if found := _VOLTS.search(name := normalize("NFKC", name[-200:]).strip()):
        return found[1].replace("\u03bc", "u") + "V"
    name = re.sub(r"2\W?pi", "turn", name.translate(_GREEK).replace("\xb0", " deg "))
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    angle = next((_ANGLES[word.lower()] for word in words if word.lower() in _ANGLES), None)
    return "SNU" if _SHOT_NOISE.search(name) else angle


def find(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that go by this name: to the letter if any do, else loosely."""
    for simplify in (str, _key, lambda name: _key(_UNIT.sub("", name))):
        if found := [i for i, name in enumerate(names) if simplify(name) == simplify(wanted) != ""]:
            return found
    return []


def histogram_columns(names: Sequence[str]) -> dict[str, int] | None:
    """Where the count and the left, right or centre of a bin are, if this header is a histogram's.

    The count is missing from the answer if the edges are clear and it is not.
    """
    roles = [role(name) for name in names]
    found: dict[str, int] = {
        key: roles.index(key) for key in ("left", "right", "centre") if key in roles
    }
    others = [i for i, name in enumerate(names) if name and i not in found.values()]
    counts = [i for i in others if roles[i] == "count"] or [
        i for i in others if roles[i] == "tally" and (found or i > 0)
    ]
    if "left" in found and "right" in found:
        counts = counts or others
    elif not counts:
        return None
    elif not found:
        rest = [i for i in others if i not in counts and roles[i] not in (*ASIDE, "tally")]
        if len(rest) != 1 or roles[rest[0]] != "signal" or _key(names[rest[0]]) == "sample":
            return None
        found["centre"] = rest[0]
    return found | {"count": counts[0]} if len(counts) == 1 else found


def doubts(names: Sequence[str], columns: dict[str, int]) -> list[str]:
    """Where a histogram's names may have been taken for what they are not."""
    named = {key: names[i] for key, i in columns.items() if i < len(names)}
    found = []
    if _key(named.get("centre", "")) in ("bin", "bins"):
        found.append("its bins were read as centres; if they are edges, name them left or right")
    if re.search("dens|pdf|prob", named.get("count", ""), re.IGNORECASE):
        found.append(f"{named['count']!r} was read as counts; give the counts themselves")
    return found


def sample_column(names: Sequence[str], numeric: Sequence[int]) -> int | None:
    """The one numeric column named as a signal, if the others are only time, phase or index."""

    def aside(i: int) -> bool:
        unnamed_index = i == 0 and not _key(names[i])
        return role(names[i]) in (*ASIDE, "tally") or _key(names[i]) == "sample" or unnamed_index

    if tuple(names) == ("", "0"):  # a Series of pandas
        return 1
    for i in numeric:
        if role(names[i]) in ("signal", "count") and all(aside(j) for j in numeric if j != i):
            return i
    return None


def time_column(names: Sequence[str], numeric: Sequence[int]) -> int | None:
    """The column of times. Oscilloscopes and LabVIEW call it the x axis, and put it first."""
    for i in numeric:
        if role(names[i]) == "time" or (i == 0 and _key(names[i]) in ("xaxis", "xvalue")):
            return i
    return None
