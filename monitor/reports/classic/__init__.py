"""The printable report of textbook charts."""
