"""What an entry's limits can see, and which false-alarm rate its history supports."""
