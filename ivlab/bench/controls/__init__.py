"""Setting the conditions of a measurement: light, connections and the operator."""
