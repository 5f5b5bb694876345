"""Step 4: turn columns into curves in SI units and with the signs that ivlab uses."""
