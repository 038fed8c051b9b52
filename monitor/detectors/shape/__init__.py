"""The shape detector: a repeated cycle or batch against the usual one."""
