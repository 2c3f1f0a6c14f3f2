"""Panels whose true parameters are known."""
