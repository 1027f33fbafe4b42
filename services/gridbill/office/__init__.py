"""The billing office's operations on a store, shared by the command line and the web layer."""
