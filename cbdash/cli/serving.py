"""`cbdash` and `cbdash serve`."""

from typing import Annotated

import typer

Host = Annotated[str, typer.Option(envvar="CBDASH_HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(envvar="CBDASH_PORT", min=1, max=65535, help="The port to listen on.")]
Prefix = Annotated[str, typer.Option(envvar="CBDASH_PREFIX", help="The path to serve under.")]


def open_dashboard(
    context: typer.Context,
    port: Port = 8050,
    browser: Annotated[bool, typer.Option(envvar="CBDASH_BROWSER", help="Open a browser.")] = True,
) -> None:
    """Serve on this computer alone, and open the browser."""
    if context.invoked_subcommand is None:
        from cbdash.web.server import run_server

        run_server("127.0.0.1", port, workers=1, prefix=None, browser=browser)


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8050,
    workers: Annotated[
        int, typer.Option(envvar="CBDASH_WORKERS", min=1, max=64, help="Server processes.")
    ] = 2,
    prefix: Prefix = "/",
) -> None:
    """Run a production server. Its health check is healthz, under the prefix."""
    from cbdash.web.server import run_server

    run_server(host, port, workers=workers, prefix=prefix)


def health(port: Port = 8050, prefix: Prefix = "/") -> None:
    """Ask the server on this computer whether it is well. The exit status is 0 if so."""
    from urllib.request import ProxyHandler, build_opener

    path = "/".join([*filter(None, prefix.split("/")), "healthz"])
    print(build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/{path}", timeout=8).read().decode())
