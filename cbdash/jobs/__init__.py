"""Background jobs. The queue is a folder, so any worker can serve it and a restart loses nothing."""
