"""What changed in a stream, when, and by how much: the explanations, weighed against each other."""
