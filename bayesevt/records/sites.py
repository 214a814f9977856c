"""The sites or portfolios of a pooled record, and what is known of each."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..detect.names import LENGTH, spelt_alike
from ..errors import BayesEVTError, Doubt, give, listing
from ..frames.columns import as_number, as_numbers, find_column, places, require_column
from ..frames.tables import as_pandas, as_table


def site_labels(table: pd.DataFrame, group: str) -> list[Any]:
    if table[group].isna().any():
        raise BayesEVTError(
            f"The column {group!r} is empty in {places(table, table[group].isna())}. Every row needs its site."
        )
    if isinstance(table[group].dtype, pd.CategoricalDtype):
        table[group] = table[group].astype(table[group].cat.categories.dtype)
    return list(table[group].drop_duplicates().tolist())


def doubt_of_spellings(alike: list[list[str]], group: str) -> list[Doubt]:
    """Of what `spelt_alike` found, if anything."""
    words = (
        f"These names in {group!r} differ only by case or by their spaces, and count as different: "
        f"{_spellings_in_words(alike)}. If they mean the same, spell them alike."
    )
    return [Doubt("site-spellings", words)] if alike else []


def _spellings_in_words(alike: list[list[str]]) -> str:
    return listing((" and ".join(map(repr, own)) for own in alike), 5)


def _hint_of_spelling(absent: list[Any], listed: Iterable[Any]) -> str:
    listed = list(listed)
    if alike := spelt_alike([*absent, *listed], among=absent):
        return f" These differ only by case or by their spaces: {_spellings_in_words(alike)}. Spell them alike."
    is_listed_otherwise = str(absent[0]).lstrip("0") in {str(label).lstrip("0") for label in listed}
    return " Read both tables' ids as text, to keep leading zeros." if is_listed_otherwise else ""


def _lacking(sites: list[Any], listed: Iterable[Any]) -> list[Any]:
    known = set(listed)
    return [site for site in sites if site not in known]


def site_table(descriptors: Any, group: str | None, sites: list[Any]) -> pd.DataFrame | None:
    """One row for each of these sites, in their order."""
    if group is None:
        if descriptors is not None:
            raise BayesEVTError("`descriptors` describe sites. Name the column of sites with `group`.")
        return None
    if descriptors is None:
        give(*doubt_of_spellings(spelt_alike(sites), group))
        return pd.DataFrame({group: sites})
    table = as_descriptors(descriptors, group)
    described = table[group].tolist()
    if absent := _lacking(sites, described):
        hint = _hint_of_spelling(absent, described)
        raise BayesEVTError(
            f"The descriptors lack {group} {listing(absent)}. Add a row for each, or leave it out.{hint}"
        )
    give(*doubt_of_spellings(spelt_alike(described, among=sites), group))
    return table.set_index(group).loc[sites].reset_index()


def as_descriptors(descriptors: Any, group: str) -> pd.DataFrame:
    descriptors = as_pandas(descriptors)
    if not isinstance(descriptors, pd.DataFrame | Mapping):
        raise BayesEVTError("`descriptors` is a table with one row a site.")
    table = as_table(descriptors)
    if (
        table.index.name is None
        and not isinstance(table.index, pd.RangeIndex)
        and "row_word" not in table.attrs
        and group.lower() not in table.columns.str.lower()
    ):
        table[group] = table.index
    table = table.rename(columns={find_column(table, group): group})
    site_labels(table, group)
    if (twice := table[group].duplicated(keep=False)).any():
        raise BayesEVTError(
            f"The descriptors list {group} {listing(table[group][twice].unique())} twice ({places(table, twice)}). "
            "Keep one row."
        )
    return table


def by_site(
    events: pd.DataFrame, periods: pd.DataFrame | None, descriptors: Any, group: str, threshold: Any, years: Any
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, Any]:
    """The events, periods and sites of a pooled threshold record, each with its threshold if those differ."""
    seen, described = site_labels(events, group), None if descriptors is None else as_descriptors(descriptors, group)
    sources = [table for table in (described, periods, events) if table is not None]
    lengths = None if periods is not None else site_values(years, "years", group, sources)
    watched = (
        site_labels(periods, group)
        if periods is not None
        else lengths.dropna().index.tolist()
        if isinstance(lengths, pd.Series)
        else seen
    )
    if unwatched := _lacking(seen, watched):
        raise BayesEVTError(
            f"The length of the record at {group} {listing(unwatched)} is not given. Add it to `years` or `exposure`."
            + _hint_of_spelling(unwatched, watched)
        )
    sites = site_table(described, group, watched)
    assert sites is not None
    if periods is None:
        each = [lengths[site] if isinstance(lengths, pd.Series) else lengths for site in watched]
        periods = pd.DataFrame({group: watched, LENGTH: [as_number(x, "years", positive=True) for x in each]})
    levels = site_values(threshold, "threshold", group, sources)
    if not isinstance(levels, pd.Series):
        return events, periods, sites, levels
    if unset := [site for site in watched if pd.isna(levels.get(site))]:
        hint = _hint_of_spelling(unset, levels.dropna().index)
        raise BayesEVTError(f"The threshold at {group} {listing(unset)} is not given. Add it.{hint}")
    name = threshold if isinstance(threshold, str) else "threshold"
    events, periods, sites = (
        table.assign(**{name: table[group].map(levels).astype(float)}) for table in (events, periods, sites)
    )
    return events, periods, sites, name


def site_values(given: Any, name: str, group: str, sources: list[pd.DataFrame]) -> Any:
    """One number for all sites, or a Series by site: from a dict, or from a column of the first table that has it."""
    if isinstance(given, Mapping | pd.Series):
        try:
            return pd.Series(given, dtype=float)
        except (ValueError, TypeError):
            raise BayesEVTError(f"`{name}` by {group} must be one number for each. Check its values.") from None
    if not isinstance(given, str):
        return given
    source = next((table for table in sources if given in table), sources[-1])
    values = pd.Series(as_numbers(source, require_column(source, given))).groupby(source[group].to_numpy(), sort=False)
    if (varying := values.nunique() > 1).any():
        raise BayesEVTError(
            f"`{name}` must be one number for each {group}, but varies at {listing(varying.index[varying])}."
        )
    return values.first()
