"""Who is asking. An anonymous cookie owns a visitor's uploads and jobs."""

import re
import secrets

from flask import Flask, Response, g, request

from cbdash.figures.colours import PALETTES
from cbdash.storage.records import digest_of

_COOKIE = "cbdash_visitor"
_LIFETIME = 400 * 24 * 3600


def _token() -> str:
    if "token" not in g:
        sent = request.cookies.get(_COOKIE, "")
        g.token = sent if re.fullmatch(r"[0-9a-f]{32}", sent) else secrets.token_hex(16)
    return g.token


def visitor() -> str:
    """The current visitor, as the owner of stored things. It is a hash, so the disk holds no cookie."""
    return digest_of("visitor", _token())


def palette() -> str:
    """The trait colours that the visitor chose."""
    chosen = request.cookies.get("cbdash_palette", "")
    return chosen if chosen in PALETTES else "paper"


def is_secure() -> bool:
    """A client that claims https falsely only loses its own cookie, so any proxy's word will do."""
    return request.is_secure or request.headers.get("X-Forwarded-Proto", "").startswith("https")


def register(server: Flask, prefix: str) -> None:
    """Hand out the cookie with each page, which also renews it, and with whatever needed a new one."""

    @server.after_request
    def remember(response: Response) -> Response:
        is_page = response.mimetype == "text/html"
        embedded = request.path in (prefix, f"{prefix}learn") and request.args.getlist("embed") == ["1"]
        is_new = "token" in g and g.token != request.cookies.get(_COOKIE)
        # A phone in a class gets the room's cookie alone.
        if (is_page or is_new) and request.blueprint != "phone":
            secure = is_secure()
            response.set_cookie(
                _COOKIE, _token(), _LIFETIME, path=prefix, secure=secure, httponly=True, samesite="Lax"
            )
        if is_page and not embedded:
            response.headers.add("Content-Security-Policy", "frame-ancestors 'self'")
        response.headers["Referrer-Policy"] = "same-origin"  # An address can name an upload.
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response
