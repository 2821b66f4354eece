"""The Learn page, for someone who has never met the model."""
