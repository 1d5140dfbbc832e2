"""Pictures of parses, as SVG and HTML that need no script, font or network."""
