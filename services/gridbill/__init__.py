"""Event-sourced electricity billing."""
