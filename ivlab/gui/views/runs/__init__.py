"""The Runs view: the run files of the data folder."""
