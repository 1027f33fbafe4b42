"""gridbill and its baselines, measured side by side on generated towns."""
