"""Suggestions for mistyped words."""

import difflib
from collections.abc import Iterable


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question to append to a message, or nothing if no choice is close."""
    # The dashes that all flags share would make any two of them look alike.
    plain = {choice.lstrip("-").lower(): choice for choice in choices}
    typed = word.lstrip("-").lower()
    close = [choice for choice in plain if len(typed) > 2 and choice.startswith(typed)]
    close = difflib.get_close_matches(typed, close or plain, 1, 0 if close else 0.65)
    return f". Did you mean {plain[close[0]]}?" if close else ""
