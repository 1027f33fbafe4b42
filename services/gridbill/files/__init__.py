"""Reading the files that people have: meter reads, accounts, payments and events. Nothing here records anything."""
