"""Which streams form an asset, and what their history says of the asset as a whole."""
