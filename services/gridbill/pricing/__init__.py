"""From measurements to priced lines."""
