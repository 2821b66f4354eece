"""The Data page: a visitor's own files."""
