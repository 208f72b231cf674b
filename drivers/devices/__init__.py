"""Devices: each speaks one maker's protocol over a link."""
