"""Invoices, notes, statements and receipts as PDF files."""
