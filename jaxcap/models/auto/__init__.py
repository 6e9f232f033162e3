"""The standard analysis of captures, and its recommended estimate."""
