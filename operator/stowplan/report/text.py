"""Text from the user's files, made fit for a terminal."""


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot move the cursor."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
