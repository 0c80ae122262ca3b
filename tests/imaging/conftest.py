from bot.imaging.decode import decode, inspect
from tests.stage import art


def picture_of(file):
    return decode(inspect(art.saved(file)))
