"""What can be had from the circuit without sampling: modules, exact values and proofs."""
