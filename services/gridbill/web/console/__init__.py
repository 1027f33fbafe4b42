"""Pages for the billing office, rendered on the server and free of scripts."""
