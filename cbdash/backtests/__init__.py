"""Forecasting each wave of a survey from the earlier ones alone, and scoring that against no change."""
