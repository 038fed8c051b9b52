"""What a stream looks like in control, and limits that suit it."""
