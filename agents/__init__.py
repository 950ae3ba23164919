"""What runs on board: the onboard loop and the guidance laws."""
