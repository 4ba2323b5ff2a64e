"""The cores for use elsewhere: their streams of masks, and their Verilog."""
