"""Users' files in: opinions, traits, networks and surveys, as people really save them."""
