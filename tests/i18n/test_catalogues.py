"""`python -m tests.i18n` brings the catalogues up to date, and lists what is left to translate."""

import subprocess
import sys

import pytest
from babel.messages import Catalog
from babel.messages.pofile import read_po

from bot.i18n import language_for
from bot.i18n.catalogues import english_of
from tests.i18n import catalogues
from tests.i18n.extraction import ROOT, extract


def messages_in(catalogue):
    return {(entry.context, *english_of(entry)) for entry in catalogue if entry.id}


def test_every_message_is_written_out_and_is_given_its_values():
    assert extract().faults == []


def test_the_template_has_the_sources_messages():
    with catalogues.TEMPLATE.open("rb") as stream:
        assert messages_in(read_po(stream)) == messages_in(catalogues.updated(Catalog()))


@pytest.mark.parametrize("code", catalogues.codes())
def test_a_catalogue_is_complete_and_every_translation_fits_its_english(code):
    stored = catalogues.read(code)
    current = catalogues.updated(stored)
    assert [(english_of(entry), problem) for entry, problem in catalogues.problems(current)] == []
    assert messages_in(stored) == messages_in(current) == set(language_for(code).translations)


def test_the_english_fits_where_it_is_used():
    limited = [found for found in extract().messages.values() if found.max_length]
    assert [found.english for found in limited if len(found.english) > found.max_length] == []


def test_a_stored_code_stays_and_keeps_its_placeholders():
    """Rows in databases have these codes and values. A sentence that needs other values needs a new code."""
    assert catalogues.recorded_codes() == extract().codes


def test_the_bots_own_process_knows_every_code():
    """A code that only a worker knew would be shown as an unknown one."""
    program = "import bot.app, bot.i18n.codes; print(*bot.i18n.codes._BY_CODE, sep='\\n')"
    known = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).splitlines()
    assert set(known) == set(extract().codes)
