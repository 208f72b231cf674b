"""Links move bytes. They never repeat a command: that decision belongs to the device."""
