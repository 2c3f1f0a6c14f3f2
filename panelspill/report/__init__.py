"""Tables of several results, figures and the report."""
