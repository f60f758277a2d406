"""The page in the browser: its server, and in `static/` the page itself. The routes serve that page alone."""
