"""The few words that a member gives with an appeal or a report."""

MAX_REASON_LENGTH = 500


def cleaned_reason(text: str) -> str:
    """`text` as both databases can store it: with no NUL and no lone surrogate, and not too long."""
    storable = text.replace("\0", "").encode(errors="replace").decode()
    return storable.strip()[:MAX_REASON_LENGTH]
