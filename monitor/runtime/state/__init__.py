"""A stream's stored state: its layout, its migrations, and the changes that go into a checkpoint."""
