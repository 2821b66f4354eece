"""Teaching: the sandbox, built-in and own lessons, and runs embedded in another site's page."""
