"""The tags that `/neko` never suggests, asks for or shows. Most of Nekosia's characters look young.

A tag is sexualising if it names a sexual act or mood, underwear or swimwear, undress, or a part of the body as the
thing to look at. Ordinary clothes and poses are not. Hyphens, case, accents and a plural `s` make no difference.
"""

import re
import unicodedata


def _terms(*groups: str) -> frozenset[str]:
    return frozenset(term.replace("-", "") for group in groups for term in group.split())


# Anywhere in a tag, even inside a longer word.
STEMS = _terms(
    "ahegao allur bikini bondage boob breast cleavage crotch ecchi erotic fetish hentai lingerie lolicon masturbat",
    "naked neglige nipple nsfw orgasm pantie pantsu panty porn seduc sexual shotacon swimsuit swimwear",
    "underpants underwear undress upskirt",
)
# As whole words of a tag, so that `bra` is not found in `braid`, nor `loli` in `gothic-lolita`.
WORDS = _terms(
    "aroused bdsm ero explicit horny kinky lewd loli lolipop-complete mesugaki naughty provocative r-18 sensual sex",
    "sexy shibari shota suggestive",
    "babydoll bathing-suit bloomer bra brassiere bunny-girl bunny-suit buruma bustier camisole corset drawers fishnet",
    "fundoshi g-string garter garter-belt harness leotard playboy showgirl sukumizu thong undies virgin-killer",
    "bath bathing bathtub bottomless changing-clothes getting-dressed hot-spring nude nudity onsen see-through",
    "showering stripper stripping striptease topless unclothed wardrobe-malfunction",
    "absolute-territory armpit ass axillary beautiful-legs belly belly-button bust busty butt buttock cameltoe chest",
    "chested groin hip midriff navel oppai paizuri pussy thigh tits tummy zettai-ryouiki",
    "all-fours bent-over groping headboard-angle legs-apart legs-spread spread-legs straddling",
)
# Only as the whole tag: `feet` is about feet, and `feet-in-water` about a day at the beach.
WHOLE_TAGS = _terms(
    "bare-legs feet foot leg prone-position shower sole supine the-soles-of-feet-in-socks tight toe wet"
)
# A word from each, in either order: `skirt-lift`, `lifted-dress`, `foot-focus`.
PAIRS = (
    (
        _terms("blouse clothes clothing dress garment kimono miniskirt pant shirt shorts skirt sweater uniform"),
        _terms(
            "flip lift lifted lifting no open peek pinching pull pulled removing sheer slip tight torn transparent",
            "tug unbuttoned under unzipped wet",
        ),
    ),
    (_terms("body feet foot leg sole toe"), _terms("focus lick licking worship")),
    (_terms("clothes costume dress outfit"), _terms("revealing skimpy")),
)
# Set aside before the rules above are applied.
HARMLESS = _terms(
    "bird-bath chest-of-drawers double-breasted hip-hop pantyhose thigh-high tights treasure-chest",
)
_JOINED_PAIRS = frozenset(one + other for first, second in PAIRS for one in first for other in second)
_MAX_WORDS_PER_TERM = 4


def is_sexualising(tag: str) -> bool:
    """Whether any of the rules above applies to a tag."""
    words = _without_harmless(_words(tag))
    phrases: set[str] = set()
    for span in _spans(words):
        phrases |= _spellings(words[span])

    is_whole_tag = not WHOLE_TAGS.isdisjoint(_spellings(words))
    has_stem = any(stem in word for word in words for stem in STEMS)
    has_term = not phrases.isdisjoint(STEMS | WORDS)
    has_pair = any(phrases & first and phrases & second for first, second in PAIRS)
    has_joined_pair = not _JOINED_PAIRS.isdisjoint(words)
    return is_whole_tag or has_stem or has_term or has_pair or has_joined_pair


def _words(tag: str) -> list[str]:
    decomposed = unicodedata.normalize("NFKD", tag).casefold()
    accents_and_invisibles = ("Mn", "Cf")
    bare = "".join(each for each in decomposed if unicodedata.category(each) not in accents_and_invisibles)
    return re.findall(r"[^\W\d_]+|\d+", bare)


def _without_harmless(words: list[str]) -> list[str]:
    """The words, with a dot for each of a harmless term, so that its neighbours do not become a phrase."""
    words = list(words)
    for span in _spans(words):
        if _spellings(words[span]) & HARMLESS:
            words[span] = ["."] * len(words[span])
    return words


def _spans(words: list[str]) -> list[slice]:
    """Every run of words that is short enough to be a term."""
    sizes = range(1, _MAX_WORDS_PER_TERM + 1)
    return [slice(start, start + size) for size in sizes for start in range(len(words))]


def _spellings(words: list[str]) -> set[str]:
    joined = "".join(words)
    return {joined, joined.removesuffix("s")}
