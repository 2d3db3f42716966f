"""The rows and notes of the compiled pass, as the sources and warnings of a reply."""
