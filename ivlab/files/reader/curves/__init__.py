"""Step 4: from columns to curves in SI units and with the signs that ivlab uses."""
