"""What a report says and draws of one stream."""
