"""The ledger, credit control, penalties, deposits and prepaid sales."""
