"""The risk over time: its peaks, the longest mission, and the mean time to failure."""
