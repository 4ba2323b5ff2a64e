"""Structure functions: expressions, GL-models, and the circuit that they lower to."""
