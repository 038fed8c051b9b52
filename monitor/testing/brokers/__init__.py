"""These modules run Apache Kafka and real workers on loopback, send them readings, and make them fail."""
