"""Reading combinational circuits: expressions, ISCAS bench files, BLIF and Verilog."""
