"""The device: the generators and the lanes, behind the byte protocol."""
