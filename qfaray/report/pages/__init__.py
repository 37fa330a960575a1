"""The HTML report and the live page: their content, their markup and their server."""
