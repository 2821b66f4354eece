"""See that the tests have a browser: the system's Chromium, or else Playwright's own.

As root on Debian it installs Debian's Chromium, and nginx for the test of hosting behind a proxy.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def system_browser() -> str | None:
    """The path of Chromium or Chrome, if there is one."""
    names = (os.environ.get("CBDASH_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


if __name__ == "__main__":
    release = Path("/etc/os-release")
    missing = [
        name
        for name, found in (("chromium", system_browser()), ("nginx-light", shutil.which("nginx")))
        if not found
    ]
    if missing and release.exists() and "ID=debian" in release.read_text().split() and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        subprocess.run(
            ["apt-get", "install", "-y", "-qq", "--no-install-recommends", "fonts-dejavu-core", *missing],
            check=True,
            env=quiet,
        )
    if not system_browser():
        subprocess.run([sys.executable, "-m", "playwright", "install", "--with-deps", "chromium"], check=True)
