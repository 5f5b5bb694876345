"""The parts around the views: top bar, menus, messages, prompts and status bar."""
