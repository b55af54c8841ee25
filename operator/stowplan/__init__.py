"""Stowplan: the operator and command line around the packing solver."""
