"""Control charts on a steady stream: one with a fixed mean and an autoregression."""
