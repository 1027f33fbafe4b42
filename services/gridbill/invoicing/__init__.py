"""VAT, numbers, invoices and notes."""
