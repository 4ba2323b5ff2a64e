"""What the analyses sample where they have no exact answer."""
