"""The production server: gunicorn, or waitress on Windows, which cannot fork."""

import gc
import socket
import sys
import threading
import webbrowser
from typing import Any

from flask import Flask

from cbdash.jobs.supervisor import supervise
from cbdash.web.application import create_app, normal_prefix

_THREADS = 8


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise ValueError(f"cannot listen on {host}, port {port}: {reason}. Choose another --port.") from None


def _gunicorn(server: Flask, settings: dict[str, Any]) -> None:
    from gunicorn.app.base import BaseApplication

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name in settings.keys() & self.cfg.settings.keys():  # Not every version has them all.
                self.cfg.set(name, settings[name])

        def load(self) -> Flask:
            return server

    Application().run()


def run_server(host: str, port: int, *, workers: int, prefix: str | None, browser: bool = False) -> None:
    """Serve until stopped."""
    _check_free(host, port)
    server = create_app(prefix).server
    bind = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    address = f"http://{bind}{normal_prefix(prefix)}"
    print(f"cbdash is at {address} (Ctrl+C stops it)", flush=True)
    gc.freeze()  # Workers share what is loaded by now, and their collector need not walk it.

    def ready(*_: Any) -> None:
        if browser:
            threading.Timer(0.5, webbrowser.open, [address]).start()

    if sys.platform == "win32":
        import waitress

        ready()
        supervise()
        waitress.serve(server, listen=bind, threads=_THREADS * workers, max_request_body_size=2**34)
        return
    settings = {"bind": bind, "workers": workers, "worker_class": "gthread", "threads": _THREADS}
    settings |= {"graceful_timeout": 5, "limit_request_line": 8190, "loglevel": "warning"}
    _gunicorn(
        server,
        {
            **settings,
            "control_socket_disable": True,
            "post_worker_init": lambda worker: supervise(),
            "when_ready": lambda arbiter: ready(),
        },
    )
