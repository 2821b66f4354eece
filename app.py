"""The dashboard. Run this file, or give `app:server` to a WSGI server."""

from cbdash.cli import main
from cbdash.web.application import create_app

app = create_app()
server = app.server

if __name__ == "__main__":
    main()
