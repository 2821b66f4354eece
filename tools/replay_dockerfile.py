"""Check the Dockerfile without a Docker engine: sudo python -m tools.replay_dockerfile

It carries out each instruction in a temporary folder that stands for the image, from only the files that are
copied. It then makes the install read-only, starts the image's command as the image's user, runs its health
check, imports a survey and fits it, and stops it with the image's signal. The base image is not pulled: the
`python` on PATH stands in for it, and that user must be able to run it.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

import psutil

from tools.harness import ROOT, free_port, until


def build(image: Path) -> dict[str, Any]:
    """Carry out the instructions, and return the image's configuration."""
    config: dict[str, Any] = {"env": {"PATH": os.environ["PATH"]}}
    for line in filter(None, (ROOT / "Dockerfile").read_text().splitlines()):
        word, _, rest = re.sub(r"(?<=[ =])/(?=opt|src|var)", f"{image}/", line).partition(" ")
        if word == "WORKDIR":
            config["cwd"] = Path(rest)
            config["cwd"].mkdir(parents=True, exist_ok=True)
        elif word == "COPY":
            *sources, target = rest.split()
            for source in map(ROOT.joinpath, sources):
                if source.is_dir():
                    shutil.copytree(
                        source, config["cwd"] / target, ignore=shutil.ignore_patterns("__pycache__")
                    )
                else:
                    shutil.copy(source, config["cwd"] / target)
        elif word == "RUN":
            subprocess.run(rest, shell=True, check=True, cwd=config["cwd"], stdout=subprocess.DEVNULL)
        elif word == "ENV":
            name, _, value = rest.partition("=")
            config["env"][name] = value.replace("$PATH", config["env"]["PATH"])
        else:
            config[word] = json.loads(rest[rest.index("[") :]) if "[" in rest else rest
    return config


def check(image: Path, config: dict[str, Any]) -> None:
    """Run the image as its user."""
    user, group = map(int, config["USER"].split(":"))
    port = free_port()
    environment = config["env"] | {"CBDASH_HOST": "127.0.0.1", "CBDASH_PORT": str(port)}
    inside = {"cwd": config["cwd"], "env": environment, "user": user, "group": group, "extra_groups": []}

    def run(*command: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(command, capture_output=True, text=True, **inside)

    assert run("touch", f"{image}/opt/cbdash/probe").returncode, "the install is writable"
    assert run(*config["HEALTHCHECK"]).returncode, "the health check passes with no server"
    server = psutil.Popen(config["CMD"], **inside)
    try:
        until(lambda: not run(*config["HEALTHCHECK"]).returncode)
        base = f"http://127.0.0.1:{port}/"
        view = urllib.request.Request(f"{base}api/view", b"{}", {"Content-Type": "application/json"})
        assert len(json.load(urllib.request.urlopen(view))["parts"]["opinions"]) == 51
        Path(config["cwd"], "own.csv").write_bytes(
            urllib.request.urlopen(f"{base}api/example/survey-tallies.csv").read()
        )
        run("cbdash", "import", "own.csv").check_returncode()
        fit = run("cbdash", "fit", "--waves", "1", "2", "--size", "30", "--json")
        assert json.loads(fit.stdout)["summary"]["cb_free"]["pairs"], fit.stderr
        started = server.children(recursive=True)
    finally:
        server.send_signal(getattr(signal, config["STOPSIGNAL"]))
    assert server.wait(10) == 0, "the server did not stop cleanly within Docker's ten seconds"
    assert not psutil.wait_procs(started, 5)[1], "a process outlived the server"
    print(
        f"As user {user}, with a read-only install: healthy, drew a run, imported, fitted, and stopped "
        "cleanly."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        configuration = build(Path(folder))
        shutil.rmtree(Path(folder, "src"))
        subprocess.run(["chmod", "-R", "a-w", f"{folder}/opt"], check=True)
        check(Path(folder), configuration)
