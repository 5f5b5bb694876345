"""Opening data files and saving exports, with the dialogs that they need."""
