import pytest

from bot.clients.nekosia import CATEGORIES
from bot.safety.tags import is_sexualising

OF_NEKOSIA = """
    absolute-territory alluring-face armpits babydoll back-of-thigh belly-glimpse bellybutton bewitching-thighs bikini
    bloomers bottomless breasts camisole drawers feet fishnets flat-chest garterbelt getting-dressed large-breasts
    lingerie negligee pinching-garments sassy-loli see-through skirt-lift swimwear tail-from-under-skirt thighs wet
"""
OF_THE_SAME_KIND = """
    black-lingerie micro-bikini school-swimsuit sports-bra striped-panties pantyshot sideboob thick-thighs no-pants
    dress-lift lifted-skirt open-shirt wet-clothes foot-focus naked-apron undressing r18 seductive-smile
"""
HARMLESS = """
    braid bracelet brass-band classroom glasses assault-rifle butterfly button chestnut treasure-chest hip-hop ship
    gothic-lolita lollipop hololive hero thigh-high-socks white-thigh-highs thighhighs tights black-tights skirt
    plaid-skirt miniskirt dress-shirt feet-in-water barefoot footwear underwater open-mouth wet-hair meteor-shower
    double-breasted-coat bathrobe essex young-girl elementary-school-student
"""


@pytest.mark.parametrize("tags", [OF_NEKOSIA, OF_THE_SAME_KIND], ids=["listed today", "new"])
def test_sexualising_tags_are_known(tags):
    assert [tag for tag in tags.split() if not is_sexualising(tag)] == []


def test_harmless_tags_that_share_letters_or_words_with_them_are_not_caught():
    assert [tag for tag in HARMLESS.split() if is_sexualising(tag)] == []


@pytest.mark.parametrize(
    "tag", ["Skirt Lift", "skirt_lift", "skirtlift", "NÉGLIGÉE", "\uff42\uff52\uff41", "ling\u200berie", "ling-erie"]
)
def test_spelling_makes_no_difference(tag):
    assert is_sexualising(tag)


def test_a_harmless_phrase_does_not_excuse_the_rest_of_a_tag():
    assert is_sexualising("thigh-highs-and-garter")


def test_one_of_nekosias_categories_is_caught():
    assert list(filter(is_sexualising, CATEGORIES)) == ["tail-from-under-skirt"]
