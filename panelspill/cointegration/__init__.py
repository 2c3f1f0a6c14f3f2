"""Tests for cointegration, and estimators of the long-run relation."""
