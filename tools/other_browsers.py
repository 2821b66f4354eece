"""The system's Firefox and WebKit under Selenium, for `make other-browsers`."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from selenium import webdriver
from selenium.webdriver.remote.command import Command
from selenium.webdriver.remote.webdriver import WebDriver

from tools.harness import free_port, until


def _program(*names: str) -> str:
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    raise FileNotFoundError(f"{names[0]} is not installed. See: python tools/install_browser.py --others")


@contextmanager
def _running(*command: str, **environment: str) -> Iterator[None]:
    quiet = subprocess.DEVNULL
    process = psutil.Popen(command, env=os.environ | environment, stdout=quiet, stderr=quiet)
    try:
        yield
    finally:
        family = [*process.children(recursive=True), process]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.terminate()
        psutil.wait_procs(family, 5)


class _Marionette:
    """Hands Selenium's commands to Firefox's own remote control, since Debian has no geckodriver to do it."""

    _NAMES = {  # noqa: RUF012
        Command.NEW_SESSION: "NewSession",
        Command.GET: "Navigate",
        Command.REFRESH: "Refresh",
        Command.GET_CURRENT_URL: "GetCurrentURL",
        Command.SET_WINDOW_RECT: "SetWindowRect",
        Command.FIND_CHILD_ELEMENT: "FindElement",
        Command.CLICK_ELEMENT: "ElementClick",
        Command.W3C_EXECUTE_SCRIPT: "ExecuteScript",
        Command.W3C_ACTIONS: "PerformActions",
        Command.SCREENSHOT: "TakeScreenshot",
    }

    def __init__(self, connection: socket.socket) -> None:
        self.stream, self.numbers = connection.makefile("rwb"), count()
        self._receive()  # Firefox speaks first.

    def _receive(self) -> Any:
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def execute(self, command: str, parameters: dict[str, Any]) -> dict[str, Any]:
        """One command's answer, in the form that Selenium expects of a driver."""
        if command == Command.NEW_SESSION:
            parameters = {}
        elif command == Command.FIND_CHILD_ELEMENT:
            parameters = parameters | {"element": parameters["id"]}
        message = json.dumps([0, next(self.numbers), f"WebDriver:{self._NAMES[command]}", parameters])
        self.stream.write(f"{len(message)}:{message}".encode())
        self.stream.flush()
        _, _, error, result = self._receive()
        if error:
            return {"status": 500, "value": json.dumps({"value": error})}
        return result if result and "value" in result else {"value": result}


@contextmanager
def firefox() -> Iterator[WebDriver]:
    """A headless Firefox with an empty profile."""
    port = free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        Path(profile, "user.js").write_text(f'user_pref("marionette.port", {port});')
        program = _program("firefox-esr", "firefox")
        with (
            _running(program, "--headless", "--marionette", "--no-remote", "--profile", profile),
            until(lambda: socket.create_connection(("127.0.0.1", port))) as connection,
        ):
            yield webdriver.Remote(_Marionette(connection), options=webdriver.FirefoxOptions())


@contextmanager
def webkit() -> Iterator[WebDriver]:
    """WebKitGTK, which is Safari's engine. It has no headless mode, so it gets a screen in memory."""
    port = free_port()
    screen = (_program("xvfb-run"), "--auto-servernum", "--server-args=-screen 0 1600x1000x24")
    with _running(*screen, _program("WebKitWebDriver"), f"--port={port}", LIBGL_ALWAYS_SOFTWARE="1"):
        until(lambda: socket.create_connection(("127.0.0.1", port))).close()
        with webdriver.Remote(f"http://127.0.0.1:{port}", options=webdriver.WebKitGTKOptions()) as driver:
            yield driver
