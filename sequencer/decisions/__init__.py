"""What runs next, and the plan and tray that follow from asking it again and again. Pure functions."""
