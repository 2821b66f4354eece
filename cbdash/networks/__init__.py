"""Signed networks: topologies, signs, metrics, and the paper's 35."""
