"""The registry of models, and one folder for each family of them."""
