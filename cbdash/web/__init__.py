"""The dashboard: pages, controls, callbacks and routes. No worker holds a visitor's state."""
