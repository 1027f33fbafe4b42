"""Seeded faults against real processes on a three-node cluster. docs/faults.md gives the method."""
