"""What the training and the scoring of ST share."""
