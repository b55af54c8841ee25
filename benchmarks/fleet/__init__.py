"""Clusters of up to 5,000 nodes."""
