"""The address at which phones find the app. The lecturer's own may not be it."""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from flask import current_app, request

from cbdash.wording import quoted


def is_local(address: str) -> bool:
    """Whether an address means “this computer”, which on a phone is the phone."""
    host = urlsplit(address).hostname or "localhost"
    with suppress(ValueError):
        number = ipaddress.ip_address(host)
        return number.is_loopback or number.is_unspecified
    return host == "localhost" or host.endswith(".localhost")


def on_this_network() -> list[str]:
    """Where the server listens on this computer's networks. A laptop's addresses change from room to room."""
    return current_app.config.get("LAN_ADDRESSES", list)()


def of_lecturer() -> str:
    """The address in the lecturer's browser. The page sends it, since a proxy may hide it."""
    address = request.args.get("address", "")[:300]
    return address if address.startswith(("http://", "https://")) else request.url.partition("api/class")[0]


def completed(typed: str) -> str:
    """An address that the lecturer typed for phones. A bare host gets the port and path of their own."""
    own, text = urlsplit(of_lecturer()), typed.strip()[:200]
    with suppress(ValueError):
        given = urlsplit(text if "://" in text else f"{own.scheme}://{text}")
        port = f":{own.port}" if given.port is None and own.port and "://" not in text else ""
        plain = not (given.query or given.fragment or given.username) and len(text.split()) == 1
        if given.scheme in ("http", "https") and given.hostname and plain:
            path = (
                given.path.rstrip("/").removesuffix("/class").removesuffix("/join")
                if given.path
                else own.path
            )
            return f"{given.scheme}://{given.netloc}{port}{path.rstrip('/')}/"
    raise ValueError(
        f"{quoted(typed)} is no address. Type one such as 192.168.1.20 or https://example.org/cbdash."
    )


def for_phones() -> str:
    """The address that the lecturer typed; or else their own, unless only one on the network will do."""
    if typed := request.args.get("phones", ""):
        return completed(typed)
    own = of_lecturer()
    return next(iter(on_this_network()), own) if is_local(own) else own
