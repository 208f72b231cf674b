"""The devices' wire protocols. A device knows its own state and nothing of the bench around it."""
