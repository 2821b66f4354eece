"""What would change the outcome: the effect of a scenario's events, and whom to make zealots."""
