"""Steps that the analyses of light and dark curves share."""
