"""What is optimized: parameters, the domain, constraints, the goal and trials. Private."""
