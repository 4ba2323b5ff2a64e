"""What every layer of the host shares: problems, batches, results and files."""
