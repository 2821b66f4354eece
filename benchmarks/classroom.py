"""300 phones join a room within 20 seconds and answer five rounds: python -m benchmarks.classroom

The phones run on the same machine as the server, and ask as often as the real page does. A request is timed
from when it was due. Some answers are sent twice, and some students change their mind. Meanwhile the lecturer
drags a slider without pause, and has the paths and scores drawn after each round. At the end the room's
download is compared with what the phones were told had been saved.
"""

import argparse
import asyncio
import csv
import random
import re
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from cbdash.web.explore.message import USUAL_FIGURES
from tools.harness import serving

ROUNDS = 5
JOINING = 20
THINKING = 5
PHONE_POLL = 1.5
PROJECTOR_POLL = 0.6

waits: dict[str, list[float]] = defaultdict(list)


class Client:
    """One browser's connection and cookie. It is much lighter than a library's, as it shares the cores."""

    def __init__(self, port: int, cookie: str = "") -> None:
        self.port, self.cookie = port, cookie
        self.streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def ask(self, kind: str, path: str, sent: Any = None, pause: float = 0) -> Any:
        """After a pause, GET or POST. The wait for the answer is noted under `kind`."""
        due = time.monotonic() + pause
        await asyncio.sleep(pause)
        if not self.streams or self.streams[0].at_eof():
            self.streams = await asyncio.open_connection("127.0.0.1", self.port)
        (reader, writer), body = self.streams, b"" if sent is None else orjson.dumps(sent)
        writer.write(
            f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {self.cookie}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n".encode()
            + body
        )
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        headers = dict(re.findall(r"\n([\w-]+): ([^;\r]*)", head))
        answer = await reader.readexactly(int(headers["Content-Length"]))
        waits[kind].append(time.monotonic() - due)
        if not head.startswith("HTTP/1.1 200"):
            raise RuntimeError(f"{path}: {head.splitlines()[0]} {answer[:200]!r}")
        self.cookie = headers.get("Set-Cookie", self.cookie)
        return orjson.loads(answer) if "json" in headers["Content-Type"] else answer.decode()


async def student(port: int, code: str, number: int, confirmed: list[float]) -> list[int]:
    """Take part until the last round closes. Returns the answer that was confirmed in each round."""
    rng, phone, saved = random.Random(number), Client(port), list[int]()
    await phone.ask("joining", f"/join/{code}", pause=rng.uniform(0, JOINING))
    sight = await phone.ask("joining", f"/join/{code}/seat")
    while sight["open"] or sight["round"] < ROUNDS:
        if len(saved) < sight["round"]:
            heard = [sight["last"], *sight["neighbours"]]
            answer = round(sum(heard) / len(heard)) if saved and rng.random() < 0.8 else rng.randint(1, 10)
            taps = [(rng.randint(1, 10), 1)] * (rng.random() < 0.1) + [(answer, 2)] * rng.choice(
                [1] * 9 + [2]
            )
            thinking = rng.uniform(0, THINKING) if saved else 0
            for at, (value, tap) in enumerate(taps):
                sent = {"round": sight["round"], "answer": value, "tap": tap}
                sight = await phone.ask("answering", f"/join/{code}/answer", sent, 0 if at else thinking)
            saved.append(sight["answer"])
            confirmed.append(time.monotonic())
        sight = await phone.ask("polling", f"/join/{code}/seat", pause=PHONE_POLL * rng.uniform(0.8, 1.2))
    return saved


async def lecture(lecturer: Client, code: str, phones: int, confirmed: list[float]) -> None:
    """Watch the count, close each round when all have answered, and look at the models."""
    room, stamp = f"/api/class/{code}", ""
    for number in range(1, ROUNDS + 1):
        counted = 0
        while counted < phones or len(confirmed) < phones:
            status = await lecturer.ask("projector", f"{room}?stamp={stamp}", pause=PROJECTOR_POLL)
            waits["counting"] += [time.monotonic() - at for at in confirmed[counted : status["answered"]]]
            counted, stamp = status["answered"], status["stamp"].replace(" ", "+")
        confirmed.clear()
        await lecturer.ask("projector", room, {"do": "reveal", "round": number})
        for view in ("paths", "models"):
            await lecturer.ask(view, f"{room}/{view}")
        if number < ROUNDS:
            await lecturer.ask("projector", room, {"do": "next", "round": number})


async def drag(lecturer: Client, kind: str) -> None:
    """Move a slider in Explore, with one request in flight, at up to 30 a second."""
    state: dict[str, Any] = {"link": "", "have": {}}
    while True:
        edits, began = [["lam", random.randint(5, 150) / 100]], time.monotonic()
        view = await lecturer.ask(kind, "/api/view", state | {"edits": edits, "figures": USUAL_FIGURES})
        state = {"link": view["link"], "have": view["keys"]}
        await asyncio.sleep(began + 1 / 30 - time.monotonic())


async def run(port: int, phones: int) -> None:
    lecturer = Client(port, f"cbdash_visitor={1:032x}")
    for kind in ("warming", "slider alone"):
        with suppress(TimeoutError):
            await asyncio.wait_for(drag(Client(port), kind), 4)
    code = (await lecturer.ask("projector", "/api/class", {"question": "A benchmark"}))["code"]
    confirmed: list[float] = []
    async with asyncio.TaskGroup() as tasks:
        dragging = tasks.create_task(drag(Client(port), "slider in class"))
        students = [tasks.create_task(student(port, code, number, confirmed)) for number in range(phones)]
        await lecture(lecturer, code, phones, confirmed)
        dragging.cancel()
    rows = list(csv.DictReader((await lecturer.ask("saving", f"/api/class/{code}/answers.csv")).splitlines()))
    stored: dict[str, list[int]] = defaultdict(list)
    for row in rows:
        stored[row["person"]].append(int(row["answer"]))
    same = sorted(stored.values()) == sorted(one.result() for one in students)
    waits["all of the phones"] = waits["joining"] + waits["answering"] + waits["polling"]
    print(f"{'':18}{'number':>8}{'median':>10}{'95%':>10}{'worst':>10}")
    for kind in sorted(waits.keys() - {"warming", "saving"}):
        times = "".join(f"{1000 * wait:7.0f} ms" for wait in np.percentile(waits[kind], [50, 95, 100]))
        print(f"{kind:18}{len(waits[kind]):8,}{times}")
    print(f"{len(rows):,} answers are stored, of {phones * ROUNDS:,}.")
    if not same or len(rows) != phones * ROUNDS:
        raise SystemExit("They are not those that the phones were told had been saved.")
    print("They are those that the phones were told had been saved.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phones", type=int, default=300)
    phones = parser.parse_args().phones
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as server:
        asyncio.run(asyncio.wait_for(run(server.port, phones), 240))


if __name__ == "__main__":
    main()
