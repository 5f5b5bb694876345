"""The Curve view: the curve being measured, or the result that is open."""
