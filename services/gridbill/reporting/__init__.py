"""DuckDB projections of the log, and the lookups and reports that read them."""
