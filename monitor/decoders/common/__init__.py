"""The parts that several wire formats share."""
