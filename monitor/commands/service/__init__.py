"""The commands that run the service, or that talk to it through Kafka."""
