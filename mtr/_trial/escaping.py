"""Users' text, made safe to print."""


def printable(text: str) -> str:
    """Show control, escape and direction-changing characters as backslash escapes.

    Letters of every script are kept, and a second call changes nothing.
    """
    if text.isprintable():
        return text
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in text
    )
