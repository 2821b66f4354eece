"""The Survey page: fits of the models to real answers, and what they prove."""
