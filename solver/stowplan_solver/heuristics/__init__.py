"""Compiled kernels that build and improve packings."""
