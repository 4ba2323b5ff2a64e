"""What things mean: golden references, the link protocol, circuits and GL-models."""
