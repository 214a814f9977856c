"""Other ways to write down one history. Each takes a user, and gives one who writes it that way."""

from dataclasses import replace

from combinations.features import VOLUMES

# Each new name is one that the package might take for something else.
MISLEADING = {
    "value": "level",
    "year": "when",
    "date": "month",
    "t": "date",
    "month": "season",
    "season": "quarter",
    "site": "name",
    "threshold": "upper",
    "limit": "lower",
    "listed": "count",
    "exposure": "risks",
    "GNPI": "exposure",
}


def renamed(user):
    case = user.case
    names = MISLEADING | ({} if case.has(VOLUMES) else {"soi": "exposure", "area": "exposure"})
    if "series" in case:  # block_maxima adds columns with these names
        names |= {"date": "when", "month": "part"}
    return replace(user, rename=lambda name: names.get(name, name))


def recased(user):
    return replace(user, rename=str.swapcase)


def shuffled_in_other_units(user):
    return replace(user, shuffled=True, unit=1e-3, volume_unit=1e4)


PRESENTATIONS = (replace, renamed, recased, shuffled_in_other_units)
