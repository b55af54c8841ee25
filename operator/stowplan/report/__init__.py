"""Views of results and plans."""
