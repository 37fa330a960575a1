"""All that uses Ray: starting or joining it, and the actors."""
