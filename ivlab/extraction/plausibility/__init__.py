"""Check the final values of every kind of result against what physics allows.

A value that is ruled out gets a warning whose code ends in "-implausible". Where a number given in
another customary unit would explain it, the warning names that unit.
"""
