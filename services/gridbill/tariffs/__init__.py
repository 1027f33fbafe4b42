"""Tariff books as data: their model, calendars, formulas and the books that ship."""
