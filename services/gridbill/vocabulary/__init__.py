"""The events that an events file may report, and how their values are written."""
