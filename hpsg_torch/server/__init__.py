"""The HTTP server: Enju's route, a JSON route, and a page for exploring parses."""
