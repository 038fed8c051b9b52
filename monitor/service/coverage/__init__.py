"""Which streams are expected to send, which of them never have, and what the workers tell each other of them."""
