import pytest

from bot.i18n.catalogues import read_catalogue

RUSSIAN_PLURALS = (
    "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);"
)


@pytest.fixture
def catalogue(tmp_path):
    """Writes a small `.po` file, and reads it as the bot does."""

    def read(entries, code="ru", plural_forms=RUSSIAN_PLURALS):
        header = f'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\nPlural-Forms: {plural_forms}\\n"\n\n'
        file = tmp_path / f"{code}.po"
        file.write_text(header + entries, encoding="utf-8")
        return read_catalogue(file)

    return read
