"""Showing the journal to people: the web console, alerts and MQTT."""

__all__: list[str] = []
