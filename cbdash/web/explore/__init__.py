"""The Explore page.

The browser holds only a link. It sends that link and the controls that moved to `api/view`, one request
at a time, and gets back the new link and whichever parts of the page changed; `message` declares both.
"""
