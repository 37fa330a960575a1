"""What each column of a table means, from the names that laboratories give them."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence

from qfaray.errors import InputError

# The names of each role, the preferred first, without case, spaces or punctuation.
_NAMES = {
    "orf": "orf orfname orfid systematicname systematic featurename locustag locus strain "
    "strainid strainname mutant deletion",
    "gene": "gene genename standardname genesymbol symbol commonname",
    "culture": "culture cultureid culturename curve curveid spotid colonyid",
    "id": "id spot colony sample sampleid",
    "replicate": "replicate rep repeat replicateid replicatenumber",
    "time": "time expttime elapsedtime elapsed timeelapsed timesinceinoculation t age",
    "timestamp": "datetime timestamp imagetime date",
    "inoculated": "inoctime starttime inoculated inoculationtime start",
    "image": "imagename filename image",
    "density": "density growth celldensity od od600 od595 od620 od600nm opticaldensity "
    "absorbance trimmed trimmedgreyscale intensity colonysize size value "
    "colonyarea area",
    "tile_width": "tiledimensionsx tilex xdim",
    "tile_height": "tiledimensionsy tiley ydim",
    "plate": "barcode platebarcode plateid platename plate",
    "master_plate": "masterplatenumber masterplate libraryplate sourceplate platenumber plate",
    "row": "row rows spotrow wellrow rowofaformat",
    "column": "column col columns spotcolumn wellcol wellcolumn columnofaformat",
    "well": "well wellid wellposition position wells wellpositions wellnumber wellname",
    "library": "library libraryname",
    "treatment": "treatment treatments temperature temp drug",
    "medium": "medium media",
    "genetic_background": "background geneticbackground querygene querymutation",
    "condition": "condition conditions",
    "series": "series compound",
    "dose": "dose concentration conc",
    "screen": "screen screenname screenid experiment experimentid experimentname",
    "read": "read readname channel wavelength",
    "fitness": "fitness fit mdrmdp",
    "K": "k",
    "r": "r",
    "P": "p g",
    "MDR": "mdr",
    "MDP": "mdp",
    "mean": "meanfit",
    "variance": "variancefit",
    "repeats": "numrepeats",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_KNOWN = {name for names in ROLES.values() for name in names}
_FIRST_ROLE = {name: role for role, names in reversed(ROLES.items()) for name in names}
_UNIT_NAMES = {
    "days": "d day days",
    "hours": "h hr hrs hour hours",
    "minutes": "min mins minute minutes",
    "seconds": "s sec secs second seconds",
    "milliseconds": "ms msec milliseconds",
}
UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}
UNITS_PER_DAY = {
    "days": 1.0,
    "hours": 24.0,
    "minutes": 1440.0,
    "seconds": 86400.0,
    "milliseconds": 864e5,
}
_TIME = re.compile(f"({'|'.join(ROLES['time'])})?(?:in)?({'|'.join(UNITS)})")
_ABSORBANCE = re.compile(r"(od|abs|absorbance)\d{3}(nm)?")
_OF_A_FORMAT = re.compile(r"(?:96|384|1536)(row|col)(?:umn)?|(row|col)(?:umn)?(?:96|384|1536)")
_STARTS_A_NUMBER = re.compile(r"\s*[-+.]?\d+")
_BRACKETS = re.compile(r"[(\[].*[)\]]")


def plain(header: str) -> str:
    """A header without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def stated_unit(header: str) -> str | None:
    """The unit of time in a header such as "Time (h)", "time_min" or "Hours"."""
    words = re.findall(r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if "mm" in words:  # hh:mm:ss
        return None
    if (joined := _TIME.fullmatch(plain(header))) and words != ["times"]:
        return UNITS[joined[2]]
    return next((UNITS[word] for word in words if word in UNITS), None)


@functools.lru_cache(maxsize=4096)
def _key(header: str) -> str:
    name = plain(header)
    if name in _KNOWN:
        return name
    if len(name) > 1 and _TIME.fullmatch(name):
        return "time"
    if axis := _OF_A_FORMAT.fullmatch(name):
        return "rowofaformat" if "row" in axis.groups() else "columnofaformat"
    name = plain(_BRACKETS.sub("", header))
    return "absorbance" if name not in _KNOWN and _ABSORBANCE.fullmatch(name) else name


def role_of(header: str) -> str | None:
    """The first role that a column of this name could have."""
    key = _key(header)
    return _FIRST_ROLE.get(key) if len(key) > 1 or key == "t" else None


def in_header(header: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Those of the user's ROLE=HEADER pairs that are about this table, or are malformed."""
    names = {*map(plain, header), ""} if columns else set()
    return [pair for pair in columns if plain(pair.partition("=")[2]) in names]


def heads_a_long_table(cells: Sequence[str], columns: Sequence[str] = ()) -> bool:
    """Whether `cells` name a time and a density, or a strain and a fitness."""
    words = [cell for cell in cells[:100] if cell.strip("0123456789.,-+e ")]
    roles = {_FIRST_ROLE.get(_key(word)) for word in words}
    roles |= {
        pair.partition("=")[0].lower() for pair in in_header(words, columns) if pair[-1:] != "="
    }
    if roles & {"time", "timestamp", "image"} and "density" in roles:
        return True
    return bool(roles & {"orf", "gene"} and roles & {"fitness", "MDR", "MDP", "mean"})


def heads_readings(head: Sequence[Sequence[str]], at: int, columns: Sequence[str] = ()) -> bool:
    """Whether `head[at]` heads a long table, and not a line or two of settings."""
    if not heads_a_long_table(head[at], columns):
        return False
    below = [row for row in head[at + 1 : at + 12] if any(cell.strip() for cell in row)]
    numeric = [any(_STARTS_A_NUMBER.match(cell) for cell in row) for row in below]
    numeric = numeric[numeric[:1] == [False] :]  # A row of units may come first.
    return all(numeric[:3])


def count_recognised(cells: Sequence[str], columns: Sequence[str] = ()) -> int:
    """How many of `cells` are names of columns. One letter is too little to go by."""
    names = _KNOWN | {_key(pair.partition("=")[2]) for pair in columns} if columns else _KNOWN
    words = {_key(cell) for cell in cells[:100] if cell.strip("0123456789.,-+e ")}
    return sum(key in names and len(key) > 1 for key in words)


def assign_roles(where: str, header: Sequence[str], columns: Sequence[str] = ()) -> dict[str, int]:
    """The position in `header` of each role. `columns` holds the user's ROLE=HEADER pairs.

    "ROLE=" says that no column has that role.
    """
    roles = dict(_mapped(where, header, pair) for pair in columns)
    keys, places = [_key(cell) for cell in header], defaultdict(list)
    for index, key in enumerate(keys):
        places[key].append(index)
    for role, names in ROLES.items():
        found = [index for name in names for index in places[name] if index not in roles.values()]
        if role in roles or not found:
            continue
        if sum(keys[index] == role + "ofaformat" for index in found) == len(found) > 1:
            continue  # Only the user knows which of Row96 and Row384 is meant.
        rivals = [index for index in found if plain(header[index]) == plain(header[found[0]])]
        if len(rivals) > 1 and len(keys[found[0]]) > 1:
            raise InputError(f"{where}: has {len(rivals)} columns called {header[found[0]]!r}")
        roles[role] = found[0]
    return {role: index for role, index in roles.items() if index >= 0}


def _mapped(where: str, header: Sequence[str], pair: str) -> tuple[str, int]:
    name, equals, wanted = pair.partition("=")
    role = next((role for role in ROLES if plain(role) == plain(name)), None)
    if not equals or role is None:
        raise InputError(
            f"--columns takes ROLE=HEADER, not {pair!r}. The roles are {', '.join(ROLES)}."
        )
    if not wanted:
        return role, -1
    for same in (str.strip, plain):
        for index, cell in enumerate(header):
            if same(cell) == same(wanted):
                return role, index
    raise InputError(f"{where}: --columns names {wanted!r}, but the columns are {listed(header)}")


def listed(values: Sequence[object], most: int = 40) -> str:
    """Users' values for a message: quoted, and cut short if there are many."""
    shown = ", ".join(repr(str(value)[:100]) for value in values[:most])
    return shown + (f" and {len(values) - most:,} more" if len(values) > most else "")
