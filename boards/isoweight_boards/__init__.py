"""Board tops, toolchain discovery and bitstream builds."""
