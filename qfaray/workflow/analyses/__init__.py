"""An analysis: its plan, its folder, the runs of its queries and its outputs."""
