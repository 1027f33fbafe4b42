"""Accounts, their terms and meters, tariff books and runs: the facts, checked and put in order."""
