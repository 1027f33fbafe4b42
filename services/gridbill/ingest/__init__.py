"""Reads in, metered periods out."""
