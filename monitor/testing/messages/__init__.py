"""These modules make valid and damaged Kafka records, so that a decoder can be tested without a broker."""
