"""What operators change while a worker runs: commands on the control topic, and limits."""
