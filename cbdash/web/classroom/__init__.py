"""The Class page on the projector, the page on a phone, and the scoring of a panel on the Data page."""
