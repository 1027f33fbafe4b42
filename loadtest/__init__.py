"""Benchmarks and fault tests. They stay on loopback and stop by themselves."""
