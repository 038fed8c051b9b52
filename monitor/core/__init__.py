"""What all compiled stages share: their blocks of state, their batches and their event buffer."""
