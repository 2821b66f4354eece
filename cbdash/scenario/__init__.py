"""The one validated description of a run: the page's state, the link, the saved file, the command's input."""
