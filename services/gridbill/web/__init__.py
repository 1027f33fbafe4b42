"""The HTTP API and the console. Both only translate: the office does the work."""
