"""Bring the catalogues up to date with the source, and list what is left to translate or correct."""

import argparse
import sys

from babel.messages import Catalog
from discord import Locale

from bot.i18n.catalogues import english_of
from tests.i18n import catalogues
from tests.i18n.extraction import extract


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.i18n", description=__doc__)
    parser.add_argument(
        "locales", nargs="*", type=Locale, help="Only these Discord locales, such as pt-BR. A new one gets a catalogue."
    )
    chosen = [locale.value for locale in parser.parse_args().locales]

    complaints = list(extract().faults)
    if not chosen:
        catalogues.record_new_codes()
        catalogues.write(catalogues.TEMPLATE, catalogues.updated(Catalog()))
    for code in chosen or catalogues.codes():
        catalogue = catalogues.updated(catalogues.read(code))
        catalogues.write(catalogues.file_of(code), catalogue)
        for entry, problem in catalogues.problems(catalogue):
            complaints.append(f"{code}: {english_of(entry)[0]!r}: {problem}")
    sys.exit("\n".join(complaints) or None)


if __name__ == "__main__":
    main()
