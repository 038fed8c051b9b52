"""The stages that turn a reading into what the charts take: a file for each model."""
