"""Writing the catalogues, and finding what is wrong with one."""

import io
import json
import re
from collections import Counter

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from bot.i18n.catalogues import english_of, forms_of
from bot.i18n.languages import CATALOGUE_FOLDER
from bot.i18n.templates import mismatch, placeholders
from cogs.cards.text import length
from tests.i18n.extraction import ROOT, extract

TEMPLATE = CATALOGUE_FOLDER / "purrview.pot"
STORED_CODES = ROOT / "tests/promises/codes.json"
HEADER = """\
# Purrview's messages. CONTRIBUTING.md says how to correct a translation or add a language.
msgid ""
msgstr ""
"Project-Id-Version: Purrview\\n"
"Language: {locale}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"Plural-Forms: {plural_forms}\\n"

"""
CODE_SPAN = re.compile(r"`[^`]*`")


def codes():
    """The Discord locale of each catalogue."""
    return sorted(file.stem for file in CATALOGUE_FOLDER.glob("*.po"))


def file_of(code):
    return CATALOGUE_FOLDER / f"{code}.po"


def read(code):
    """A language's catalogue, which is empty if it has no file yet."""
    if not file_of(code).exists():
        return Catalog(locale=code.replace("-", "_"))
    with file_of(code).open(encoding="utf-8-sig") as stream:
        return read_po(stream, abort_invalid=True)


def updated(old):
    """A catalogue of the source's present messages, with the translations that `old` has for them."""
    catalogue = Catalog(locale=old.locale)
    catalogue.mime_headers = [("Plural-Forms", old.plural_forms)]
    for found in extract().messages.values():
        english = (found.english, found.plural) if found.plural else found.english
        notes = sorted(found.notes)
        if found.max_length:
            notes.append(f"At most {found.max_length} characters")
        entry = catalogue.add(english, context=found.context, auto_comments=notes)
        entry.locations = [(file, None) for file in sorted(found.files)]
        entry.flags = {"python-brace-format"} if placeholders(found.plural or found.english) else set()

        previous = old.get(found.english, found.context)
        if previous is not None and english_of(previous) == english_of(entry):
            entry.string = previous.string
            entry.user_comments = previous.user_comments
            entry.flags |= previous.flags & {"fuzzy"}
    return catalogue


def as_text(catalogue):
    """A catalogue's file. It has no dates or line numbers, so that it changes only when a message does."""
    body = io.BytesIO()
    write_po(body, catalogue, width=0, omit_header=True, sort_by_file=True, include_lineno=False)
    header = HEADER.format(locale=catalogue.locale or "", plural_forms=catalogue.plural_forms)
    return header + body.getvalue().decode().rstrip("\n") + "\n"


def write(file, catalogue):
    file.write_text(as_text(catalogue), encoding="utf-8", newline="\n")


def recorded_codes():
    """The placeholders of each code that a database may hold."""
    return {code: set(names.split()) for code, names in json.loads(STORED_CODES.read_text()).items()}


def record_new_codes():
    """Add the source's new codes to the record. Those that are in it stay as they are."""
    every_code = extract().codes | recorded_codes()
    record = {code: " ".join(sorted(names)) for code, names in every_code.items()}
    STORED_CODES.write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", newline="\n")


def problems(catalogue):
    """Each entry of an updated catalogue that is not translated or cannot be used, and why."""
    for entry in catalogue:
        if entry.id:
            max_length = extract().messages[entry.context, english_of(entry)[0]].max_length
            problem = problem_with(entry, max_length)
            if problem:
                yield entry, problem


def problem_with(entry, max_length=None):
    english = english_of(entry)
    forms = forms_of(entry)
    if not all(forms) or entry.fuzzy:
        return "it is not translated"
    for form in forms:
        problem = mismatch(english, form) or _markup_problem(english[-1], form)
        if problem:
            return problem
        if max_length and length(form) > max_length:
            return f"it has {length(form)} characters, and at most {max_length} fit"
    if entry.pluralizable and "count" in placeholders(english[-1]) - placeholders(forms[-1]):
        return "it lacks {count}"
    return None


def _markup_problem(english, translation):
    if Counter(CODE_SPAN.findall(english)) != Counter(CODE_SPAN.findall(translation)):
        return "what stands in backticks must stay as it is"
    for mark in ("**", "\n", "]("):
        if english.count(mark) != translation.count(mark):
            return f"it has another number of {mark!r} than the English"
    return None
