"""The chart types, and the parts that the charts of several kinds share."""
