"""The events, facts and subjects of gridbill. Depends on msgspec alone, so that integrators can import it."""
