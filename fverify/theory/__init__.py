"""What a model is: its energy, its measures and its kernel."""
