"""Which of several price columns, series or sheets to take, if the study names none."""

import re
from dataclasses import dataclass
from functools import cached_property

from agvopt.errors import InputError
from agvopt.inputs.tabular.headings import QuotedNames, words
from agvopt.inputs.time.zones import country_at
from agvopt.notices import Notice

FIRST = "first"  # as economics.price_column

# The countries that are one bidding zone: their names, and in capitals their codes beside that of
# ISO 3166.
_ONE_ZONE = {
    "AT": "austria osterreich AUT",
    "BE": "belgium belgien belgique belgie BEL",
    "BG": "bulgaria bulgarien BGR",
    "CH": "switzerland schweiz suisse CHE",
    "CZ": "czechia czech tschechien CZE",
    "DE": "germany deutschland DEU GER",
    "EE": "estonia estland",
    "ES": "spain spanien espana espanol ESP SP",
    "FI": "finland finnland FIN",
    "FR": "france frankreich FRA",
    "GR": "greece griechenland GRC",
    "HR": "croatia kroatien HRV",
    "HU": "hungary ungarn HUN",
    "IE": "ireland irland IRL",
    "LT": "lithuania litauen LTU",
    "LU": "luxembourg luxemburg LUX",
    "LV": "latvia lettland LVA",
    "NL": "netherlands niederlande nederland NLD",
    "PL": "poland polen polska POL",
    "PT": "portugal portugues PRT",
    "RO": "romania rumanien ROU",
    "RS": "serbia serbien SRB",
    "SI": "slovenia slowenien SVN",
    "SK": "slovakia slowakei SVK",
}
_MAIN_OF_OMIE = "price sp"  # it counts as the first, though Portugal's stands before it
_NEIGHBOURS = re.compile(r"anrainer|neighbou?r")  # SMARD's mean of the countries around DE/LU


@dataclass
class SeriesChooser:
    """Settles each choice that one file leaves open."""

    file: str
    # the site's latitude and longitude; None where a file is only looked at
    place_deg: tuple[float, float] | None
    takes_first: bool
    warnings: list[Notice]

    def choose(self, names: list[str], what: str) -> int:
        """The index in `names` of the one to take.

        `what` says what they are, such as "price columns".
        """
        first = next((index for index, name in enumerate(names) if words(name) == _MAIN_OF_OMIE), 0)
        if len(names) == 1 or self.takes_first:
            return first
        if self.place_deg is None:
            self.warnings.append(
                Notice(
                    "price-choice",
                    "Of {count} {kind}, the first is shown: '{chosen}'.",
                    "A study needs economics.price_column, unless its site's country decides. "
                    "The others are {others}.",
                    count=len(names),
                    kind=what,
                    chosen=names[first],
                    others=QuotedNames(names[:first] + names[first + 1 :], 50),
                )
            )
            return first
        matching = [
            index for index, name in enumerate(names) if self._country in _countries_named(name)
        ]
        if len(matching) != 1:
            raise InputError(
                "ambiguous-price",
                "there are {count} {kind}, and the site's country ({country}) does not "
                "decide between them.",
                "Set economics.price_column to one of {choices}.",
                source=self.file,
                key="economics.price_column",
                count=len(names),
                kind=what,
                country=self._country or "unknown",
                choices=QuotedNames(names, 50),
            )
        self.warnings.append(
            Notice(
                "price-choice",
                "Of {count} {kind}, '{chosen}' is used, as the site's country is {country}.",
                "economics.price_column chooses another.",
                count=len(names),
                kind=what,
                chosen=names[matching[0]],
                country=self._country,
            )
        )
        return matching[0]

    @cached_property
    def _country(self) -> str | None:
        return country_at(*self.place_deg) if self.place_deg else None


def _countries_named(name: str) -> set[str]:
    """The ISO codes of the countries that the name of a column or series mentions."""
    if _NEIGHBOURS.search(words(name)):
        return set()
    # "price_at" is Austria's, but "Price at the hub" is not.
    codes = re.findall(r"[^\W_]+", name if " " in name.partition("(")[0].strip() else name.upper())
    said = {*words(name).split(), *(code for code in codes if code.isupper())}
    return {country for country, names in _ONE_ZONE.items() if said & {country, *names.split()}}
