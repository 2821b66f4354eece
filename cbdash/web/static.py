"""Scripts, styles and pictures: compressed once, and cached for good under names that hold their version."""

import gzip
import hashlib
import io
import re
import threading
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import brotli
import plotly
from dash import Dash
from dash.fingerprint import build_fingerprint, check_fingerprint
from flask import Response, abort, request
from werkzeug.security import safe_join
from werkzeug.wsgi import wrap_file

from cbdash.resources import ASSETS

# Listed here because the registry of Windows can give .js a type that browsers refuse to run.
_TEXT_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".json": "application/json",
    ".map": "application/json",
    ".html": "text/html",
}
_PACKED_TYPES = {".png": "image/png", ".woff2": "font/woff2"}
# Browsers take Brotli only over https and from localhost; a class on plain http gets gzip.
_COMPRESSORS = {
    "br": lambda content: brotli.compress(content, quality=9, lgwin=23),
    "gzip": lambda content: gzip.compress(content, mtime=0),
}
_PLOTLY = "package_data/plotly.min.js"
_BUNDLES = "_dash-component-suites/"
# Dash links these on every page: support for browsers older than ours, and a table that no page has.
_UNUSED_SCRIPTS = re.compile(r'<script src="[^"]*/dash/(deps/polyfill|dash_table/bundle)[^"]*"></script>\n?')

_compressing = threading.Lock()


def assets_base() -> str:
    """The relative address of the assets folder. It changes whenever a file in the folder does."""
    digest = hashlib.sha256()
    for path in sorted(path for path in ASSETS.rglob("*") if path.is_file()):
        digest.update(path.relative_to(ASSETS).as_posix().encode() + path.read_bytes())
    return f"static/{digest.hexdigest()[:12]}/"


def _bundle_path(package: str, name: str) -> Path:
    return Path(str(files(package))) / name


@lru_cache(maxsize=1024)
def _encoded(path: Path, changed: int, encoding: str | None) -> tuple[bytes, str]:
    content = _COMPRESSORS[encoding](path.read_bytes()) if encoding else path.read_bytes()
    return content, hashlib.sha256(content).hexdigest()[:24]


def _content(path: Path, encoding: str | None) -> tuple[bytes, str]:
    """A file's bytes and their tag. Of a class that arrives at once, only the first compresses it."""
    with _compressing:
        return _encoded(path, path.stat().st_mtime_ns, encoding)


def compress_plotly() -> None:
    """Do the one slow compression ahead of the first visit."""
    for encoding in _COMPRESSORS:
        _content(_bundle_path("plotly", _PLOTLY), encoding)


def _send(path: Path, *, versioned: bool) -> Response:
    if not path.is_file():
        abort(404)
    encoding = request.accept_encodings.best_match(_COMPRESSORS) if path.suffix in _TEXT_TYPES else None
    content, tag = _content(path, encoding)
    kind = (_TEXT_TYPES | _PACKED_TYPES).get(path.suffix, "application/octet-stream")
    # As a file, so that the server reads it piece by piece and makes no copy for each slow download.
    response = Response(
        wrap_file(request.environ, io.BytesIO(content)), mimetype=kind, direct_passthrough=True
    )
    response.content_length = len(content)
    if encoding:
        response.content_encoding = encoding
    response.vary.add("Accept-Encoding")
    response.headers["Cache-Control"] = "max-age=31536000, immutable" if versioned else "no-cache"
    response.set_etag(tag)
    response.make_conditional(request)
    return response


class LightDash(Dash):
    """Dash, with its own bundles and the assets folder served compressed and versioned."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, assets_folder=str(ASSETS), **options)
        prefix, base = self.config.routes_pathname_prefix, assets_base()

        def asset(filename: str, version: str = "") -> Response:
            path = Path(safe_join(str(ASSETS), filename) or abort(404))
            return _send(path, versioned=f"static/{version}/" == base)

        def bundle(package_name: str, fingerprinted_path: str) -> Response:
            name, versioned = check_fingerprint(fingerprinted_path)
            if name not in self.registered_paths.get(package_name, ()):
                abort(404)
            return _send(_bundle_path(package_name, name), versioned=versioned)

        views = self.server.view_functions
        for endpoint in views:
            if endpoint.endswith("dash_assets.static"):
                views[endpoint] = asset
            elif _BUNDLES in endpoint:
                views[endpoint] = bundle
        self.server.add_url_rule(f"{prefix}static/<version>/<path:filename>", view_func=asset)

    def interpolate_index(self, **parts: str) -> str:
        """The document, without the scripts that no page uses."""
        return super().interpolate_index(**parts | {"scripts": _UNUSED_SCRIPTS.sub("", parts["scripts"])})

    def _config(self) -> dict[str, Any]:
        # Dash gives its own copy of Plotly no version, so the browser is told to use this address.
        name = build_fingerprint(_PLOTLY, plotly.__version__, 0)
        address = f"{self.config.requests_pathname_prefix}{_BUNDLES}plotly/{name}"
        return super()._config() | {"serve_locally": False, "plotlyjs_url": address}
