"""Showing the journal to people: the web console, alerts and MQTT."""
