"""What every stage runs on: its settings, its data and its receipt."""
