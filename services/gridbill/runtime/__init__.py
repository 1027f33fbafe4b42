"""What every service shares: the log, partitions, local state, settings, telemetry and the embedded server."""
