"""Fitting the models to pairs of survey waves, and checking what a good fit proves."""
