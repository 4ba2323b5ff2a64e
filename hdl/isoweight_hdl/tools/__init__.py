"""The catalogue of cores, their export as Verilog, and the cache of builds."""
