"""What a stage of either DVC project runs on: its settings, its receipt and cached trainings."""
