"""The Studies page: the paper's six studies, and sweeps."""
