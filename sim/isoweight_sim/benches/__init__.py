"""cocotb benches. `isoweight_sim.runner` runs them."""
