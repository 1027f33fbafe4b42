"""Streamed reads."""

ROUTES: list[object] = []
