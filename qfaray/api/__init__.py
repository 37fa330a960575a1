"""The public calls, which `qfaray/__init__.py` exports."""
